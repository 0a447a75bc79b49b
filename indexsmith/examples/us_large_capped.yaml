id: us_large_capped
name: The 50 largest US stocks, capped at 5%
method: selection
currency: USD
calendar: XNYS
start: 2020-09-30
base: 1000
variant: price

rebalance: {months: [3, 6, 9, 12], day: third friday, selection_lag: 5}
shares_fixed_on: selection_day
universe:
  america: {countries: [US]}
rank: [free_float_value]
select: {top: 50, buffer: 10}
weighting: {type: free_float_value, cap: 0.05}
