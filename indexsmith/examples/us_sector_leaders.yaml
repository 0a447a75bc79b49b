id: us_sector_leaders
name: Fifty leaders of US sectors, chosen yearly and weighted quarterly
method: selection
currency: USD
calendar: XNYS
start: 2020-09-18
base: 1000
variant: price

universe: {countries: [US]}
screens:
  - member or coverage(free_float_value, sector) < 0.6
rank: [free_float_value]
select: {top: 50, sure: 40, buffer: 10, or_fewer: true}
weighting: free_float_value
constraints:
  - {cap: 0.10, ease: {step: 0.01}}
  - {above: 0.05, sum_at_most: 0.40, cut_to: 0.05, ease: {step: 0.05}}

rebalance: {months: [September], day: third friday, selection_lag: 5}
interim_reviews:
  - rebalance: {months: [March, June, December], day: third friday, selection_lag: 5}

versions:
  us_sector_leaders_ntr: {variant: net}
  us_sector_leaders_ar5: {variant: net, overlays: [{type: decrement, rate: 0.05}]}
