# Our own rules, not those of Solactive's momentum index, which are not public.
extends: us_value
id: us_momentum
name: US Momentum 100 (our own rules, not Solactive's)

rank:
  - measure: {type: momentum, months: 12, skip_months: 1}
weighting: {type: inverse_volatility, days: 252, cap: 0.03}
