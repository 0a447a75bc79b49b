# Fifty leaders from a list that covers 60% of each sector, chosen yearly and weighted quarterly.
id: sector_leaders
method: selection
currency: USD
calendar: weekdays
start: 2021-09-17

universe: {countries: [US, DE]}
screens:
  - member or coverage(free_float_value, sector) < 0.6
rank: [free_float_value]
select: {top: 50, sure: 40, buffer: 10}
weighting: free_float_value
constraints:
  - {cap: 0.10}

rebalance: {months: [September], day: third friday}
interim_reviews:
  - rebalance: {months: [March, June, December], day: third friday}
