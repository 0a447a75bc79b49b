# The 100 largest outside finance, chosen yearly and weighted quarterly.
id: hundred_largest
method: selection
currency: USD
calendar: weekdays
start: 2021-12-17

universe: {countries: [US, DE]}
exclude_sectors: [Financials]
rank: [market_value]
select: {top: 100, sure: 75, buffer: 25, keep_if: rank <= 100 or previous_rank <= 100}
weighting: market_value
constraints:
  - {above: 0.24, cut_to: 0.20, per: issuer}
  - {above: 0.045, sum_at_most: 0.48, scale_to: 0.40, per: issuer}

rebalance: {months: [December], day: third friday}
interim_reviews:
  - rebalance: {months: [March, June, September], day: third friday}
