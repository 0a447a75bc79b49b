id: us_momentum_tilt
name: The top fifth of US stocks by steady momentum, tilted from their size
method: selection
currency: USD
calendar: XNYS
start: 2020-09-18
base: 1000
first_review: scheduled

universe: {countries: [US]}
measures:
  change: {type: momentum, months: 7, month_ends: true, returns: price}
  risk: {type: volatility, months: 7, skip_months: 1, month_ends: true, returns: price}
  score: clip(zscore(change / risk), -3, 3)
  tilt: where(score > 0, 1 + score, 1 / (1 - score))
screens:
  - days_since_close <= 7
rank: [score]
select: {fraction: 0.2, sure: 0.16, buffer: 0.04}
weighting: {by: tilt * free_float_value}
constraints:
  - cap: min(0.09, 3 * share(free_float_value, selected))
    ease: {step: 0.01}

rebalance:
  months: [March, September]
  day: third friday
  selection_day: {months_before: 1, day: last}
  shares_fixed_day: second friday
