extends: smidai2
id: smidai2_gross
name: Momentum Intelligent Dynamic Allocation, gross of its fee

overlays:
  - excess_return
  - {type: volatility_target, target: 0.08, max_exposure: 2.5, window: 20, highest_of: 6, lag: 1}
  - {type: decrement, rate: 0.03}
