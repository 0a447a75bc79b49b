id: soludpnr
name: US Diversified Portfolio NTR
method: basket
currency: USD
calendar: XNYS
start: 2005-07-06
live: 2020-07-20
base: 100
variant: net
withholding: {US: 0.30}
formula: divisor
price_decimals: 6
fx_decimals: 6

weights: {QQQ: 1, TLT: 1, GLD: 1}
rebalance: {months: [3, 6, 9, 12], day: last, skip_short_days: true}
