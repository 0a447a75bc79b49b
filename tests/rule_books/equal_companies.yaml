# The parent's companies in equal weights, each split among its share classes by float value.
id: equal_companies
method: selection
currency: USD
calendar: weekdays
start: 2022-03-18
first_review: scheduled

universe: {members_of: PARENT}
weighting:
  by: share(free_float_value, issuer)

rebalance: {months: [3, 6, 9, 12], day: third friday, selection_day: second friday}
shares_fixed_on: selection_day
