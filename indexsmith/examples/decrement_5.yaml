id: decrement_5
name: US stocks less 5% a year
method: basket
currency: USD
calendar: XNYS
start: 2020-09-30
variant: gross

weights: {SPY: 1}
overlays:
  - {type: decrement, rate: 0.05}
