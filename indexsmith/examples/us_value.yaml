# Our own rules, not those of Solactive's value index, which are not public.
id: us_value
name: US Value 100 (our own rules, not Solactive's)
method: selection
currency: USD
calendar: XNYS
start: 2020-09-30
base: 1000
variant: gross
removals: at_rebalance

rebalance: {months: [3, 6, 9, 12], day: last, selection_lag: 5}
universe:
  america: {countries: [US], largest: 500}
screens:
  - {measure: days_since_close, at_most: 7}

rank:
  - measure: {type: blend, ranks: [earnings_yield, book_yield, dividend_yield], within: sector}
select: {top: 100, buffer: 20}
weighting: equal
