# Long and short weights, supplied daily. The components stand in for excess-return series, so
# what is not invested earns nothing.
id: trend_replicator
method: basket
currency: USD
calendar: XNYS
start: 2023-04-03
variant: price

weights: compositions
scale_weights: false
trading_cost: 0.0002
holding_cost: {SPY: 0.0015, TLT: 0.0015}
overlays:
  - {type: fee, rate: 0.004}
floor_at_zero: true
