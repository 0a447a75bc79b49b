id: solaq
name: Atlantic Quality
method: selection
currency: EUR
calendar: {holidays: ["01-01", "12-25"], timezone: Europe/Berlin, close: "22:30"}
start: 2005-06-23
live: 2015-10-12
base: 1000
variant: price
formula: shares

rebalance: {months: [3, 6, 9, 12], day: last, selection_lag: 5}
shares_fixed_on: selection_day

universe:
  europe:
    countries: [AT, BE, CH, DE, DK, ES, FI, FR, GB, GR, IE, IT, LU, NL, "NO", PT, SE]
    largest: 600
  america:
    countries: [US]
    largest: 500

exclude_sectors: [Financials, Financial, Financial Services, Finance]
screens:
  - {measure: free_float_value, at_least: 1000000000}
  - {measure: {type: traded_value, months: 6}, at_least: 5000000}
  - {measure: {type: piotroski, share_criterion: slower_issuance}, at_least: 7}

optimiser:
  maximise: dividend_yield
  cap: 0.04
  risk: {returns: 250, span: 3}
  volatility_limits: [0.65, 0.70, 0.75, 0.80, 0.85, 0.90, 0.95, 1.00]
  relative_to: {region: europe, window: 120}

rank: [optimised_weight, dividend_yield]
select: {top: 25, minimum: 20}
weighting: equal
