id: risk_control_10
name: US stocks and cash, at a decaying volatility of 10%
method: basket
currency: USD
calendar: XNYS
start: 2020-09-30
variant: gross

weights: {SPY: 1}
cash: {rate: SOFR, day_count: 360}
overlays:
  - type: volatility_target
    target: 0.10
    estimators: [{decay: 0.94}, {decay: 0.97}]
    window: 60
    annualise: 252
    lag: 2
    max_exposure: 1.5
    funding: funded   # or excess
