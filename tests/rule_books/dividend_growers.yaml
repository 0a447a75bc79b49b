# The parent's members with 25 yearly dividend rises, filled up to 40 by the next longest records.
id: dividend_growers
method: selection
currency: USD
calendar: weekdays
start: 2022-01-31

universe: {members_of: PARENT}
rank: [rises, yield]
select: {top: 40, all_with: rises >= 25}
weighting: equal
constraints:
  - {cap: 0.30, per: sector}

rebalance: {months: [January], day: last}
interim_reviews:
  - rebalance: {months: [April, July, October], day: last}
