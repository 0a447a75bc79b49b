# Supplied members, one share of each.
id: thirty_prices
method: selection
currency: USD
calendar: weekdays
start: 2022-01-03
variant: price

universe: {members_of: THIRTY}
weighting: price
rebalance: membership
