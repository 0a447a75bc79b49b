# The 20 largest clean-energy stocks of each of two regions, which weigh half each.
id: two_regions
method: selection
currency: USD
calendar: weekdays
start: 2022-05-06
variant: price
first_review: scheduled

universe:
  europe: {countries: [DE]}
  america: {countries: [US]}
screens:
  - theme == 'clean energy'
rank: [free_float_value]
select: {top: 20, per: region, or_fewer: true}
weighting: free_float_value
constraints:
  - {weight: 0.5, per: region}
  - {cap: 0.05}

rebalance: {months: [May, November], day: first monday, all_open: [XLON, XTKS], selection_lag: 20}
shares_fixed_on: selection_day

withholding: {US: 0.3, DE: 0.26375}
versions:
  two_regions_gtr: {variant: gross}
  two_regions_ntr: {variant: net}
  two_regions_ntr_eur: {variant: net, currency: EUR}
  two_regions_ar5: {variant: net, overlays: [{type: decrement, rate: 0.05}]}
