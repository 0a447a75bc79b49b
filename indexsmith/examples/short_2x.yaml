id: short_2x
name: US stocks, twice short each day
method: basket
currency: USD
calendar: XNYS
start: 2020-09-30
base: 1000
variant: gross

weights: {SPY: 1}
cash: {rate: SOFR, day_count: 360}
# The level and the proceeds of the sale, three units in all, earn interest.
overlays:
  - {type: leverage, exposure: -2, funding: funded, borrowing_cost: 0.004}
floor_at_zero: true
