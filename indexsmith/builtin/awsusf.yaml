id: awsusf
name: Adaptive Wealth Strategies U.S. Factor
method: factor_rotation
currency: USD
calendar: XNYS
start: 2001-08-01
live: 2018-08-08
base: 1000
variant: gross
formula: divisor
divisor_decimals: 6

components: [US_VALUE, US_MOMENTUM, US_MINVOL]
rebalance: {months: [2, 5, 8, 11], day: first wednesday, selection_lag: 10}
look_back_years: 2
lead: 0.02
weights_if_far_ahead: [0, 50, 50]
weights_otherwise: [20, 40, 40]
