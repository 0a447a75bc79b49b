# Yearly weights as supplied. Each month, the members of a group that has drifted too far are capped.
id: multi_asset
method: selection
currency: USD
calendar: weekdays
start: 2022-01-03

universe: {members_of: ALLOCATION}
weighting: {by: parent_weight}
measures:
  too_heavy: asset_class == 'crypto' and sum(current_weight, asset_class) > 0.08

rebalance: membership
interim_reviews:
  - rebalance: month_end
    only_if: too_heavy
    weighting: drifted
    constraints:
      - cap: where(too_heavy, 0.04, 1)
