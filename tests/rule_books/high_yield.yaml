# The 100 highest yields. Each quarter, newcomers take the weight of those that cut their dividend.
id: high_yield
method: selection
currency: USD
calendar: weekdays
start: 2022-02-28

universe: {countries: [US, DE]}
screens:
  - market_value > 500e6
rank: [yield]
select: {top: 100, buffer: 100}
weighting: equal

rebalance: {months: [February], day: last, selection_lag: 5, phase_in: 5}
interim_reviews:
  - rebalance: {months: [May, August, November], day: last}
    screens: [not dividend_cut]
    replace: true
    weighting: drifted
