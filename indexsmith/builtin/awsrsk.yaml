id: awsrsk
name: Adaptive Wealth Strategies U.S. Risk Management
method: risk_switch
currency: USD
calendar: XNYS
start: 1994-01-03
live: 2020-10-01
base: 100

equity: US500
defensive: SHY
volatility_index: VIX

signals_start: 1993-01-04
sma_days: 200
macd_days: [12, 26, 9]
macd: histogram
z_window: null
z_minimum: 20

stay_thresholds: {sma: -0.5, vix: 1.25, macd: -0.25, drawdown: 0.5}
entry_thresholds: {sma: -4, vix: 5.5, macd: 4, drawdown: -2}
votes_needed: 2
lock_days: 10
decision_lag: 3
