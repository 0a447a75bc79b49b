id: volatility_target_10
name: US stocks at a volatility of 10%, in excess of cash
method: basket
currency: USD
calendar: XNYS
start: 2020-09-30
variant: gross

weights: {SPY: 1}
cash: {rate: SOFR, day_count: 360}
overlays:
  - excess_return
  - {type: volatility_target, target: 0.10, max_exposure: 1.5, window: 20}
