# One sector of the parent, with limits on each company and on the large ones together.
id: one_sector
method: selection
currency: USD
calendar: weekdays
start: 2022-03-18

universe: {members_of: PARENT}
screens:
  - sector == 'Technology'
weighting: free_float_value
constraints:
  - {cap: 0.24, per: issuer}
  - {above: 0.048, sum_at_most: 0.5, cut_to: 0.045, per: issuer}

rebalance: {months: [3, 6, 9, 12], day: third friday}
