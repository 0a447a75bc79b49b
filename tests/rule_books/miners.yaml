# Miners by float value, with limits on the largest and on their sum.
id: miners
method: selection
currency: USD
calendar: weekdays
start: 2022-04-29

universe: {countries: [US, DE]}
screens:
  - theme == 'mining'
weighting: free_float_value
constraints:
  - {cap: 0.225}
  - {above: 0.05, sum_at_most: 0.48, cut_to: 0.0475, keep_remainder: true, others_at_most: 0.0475}

rebalance: {months: [April, October], day: last}
