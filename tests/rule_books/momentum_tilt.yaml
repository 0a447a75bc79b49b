# The parent's top fifth by momentum over volatility, tilted from float value.
id: momentum_tilt
method: selection
currency: USD
calendar: weekdays
start: 2022-03-18
first_review: scheduled

universe: {members_of: PARENT}
measures:
  change: {type: momentum, months: 13, skip_months: 1, month_ends: true, returns: price}
  risk: {type: volatility, months: 13, skip_months: 1, month_ends: true, returns: price, log: false}
  score: clip(zscore(change / risk), -3, 3)
  tilt: where(score > 0, 1 + score, 1 / (1 - score))
rank: [score]
select: {fraction: 0.2, sure: 0.16, buffer: 0.04}
weighting: {by: tilt * free_float_value}
constraints:
  - cap: min(0.09, 3 * share(free_float_value, selected))

# Months count from the selection day, so 13 and 1 are 14 and 2 before the rebalance.
rebalance: {months: [March, September], day: third friday, selection_day: {months_before: 1, day: last}}
