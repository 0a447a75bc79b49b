# Our own rules, not those of Solactive's minimum downside volatility index, which are not public.
extends: us_value
id: us_minvol
name: US Minimum Downside Volatility 100 (our own rules, not Solactive's)

# Under a cap of 1%, the optimiser has to weight at least 100 stocks. The 100 heaviest are taken.
optimiser:
  cap: 0.01
  risk: {returns: 252, span: 1, downside: true}
rank: [optimised_weight]
select: {top: 100}
weighting: equal
