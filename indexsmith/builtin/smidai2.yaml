id: smidai2
name: Momentum Intelligent Dynamic Allocation
method: dynamic_allocation
currency: USD
calendar: XNYS
start: 2010-07-01
live: 2019-05-17
base: 100
portfolio_start: 2007-03-26

cash:
  rate: US0003M
  day_count: 365
  successor: {after: 2023-06-30, rate: SOFR, spread: 0.26161}

# Selection is four business days before the month's last. The three closes after it phase in.
rebalance: {day: last, offset: -3, selection_lag: 1, phase_in: 3}

sub_baskets:
  high_tech:
    cap: 0.7
    assets: {ROBO: 0.9, IXP: 0.9, PNQI: 0.3, SOXX: 0.9, CASH: 0.1}
  healthcare:
    cap: 0.4
    assets: {STRGVTTR: 0.8, IBB: 0.1, IYH: 0.8, IHI: 0.2, PJP: 0.5, FBT: 0.7, CASH: 0.1}
  developed:
    cap: 0.5
    assets: {QQQ: 0.8, SPY: 0.7, MTUM: 0.8, SPLV: 0.6, CASH: 0.1}
  emerging:
    cap: 0.3
    assets: {EWZ: 0.6, EEM: 0.4, EFA: 0.3, ILF: 0.3, ASHR: 0.7, FXI: 0.9, CASH: 0.1}
  commodity:
    cap: 0.2
    assets: {IAU: 0.9, IEO: 0.2, CASH: 0.1}
  bonds:
    cap: 0.8
    assets: {PZA: 0.5, TLT: 0.9, LQD: 0.6, EDV: 0.6, CASH: 0.1}
  cash:
    cap: 0.4
    assets: {CASH: 1}

performance: observation_period
observation_days: 252
variance_days: 126
return_days: 5
volatility_limit: 0.075
relaxation: variance
relaxation_step: 0.025
cash_cap_step: 0.1

overlays:
  - excess_return
  - {type: fee, rate: 0.01}
  - {type: volatility_target, target: 0.08, max_exposure: 2.5, window: 20, highest_of: 6, lag: 1}
  - {type: decrement, rate: 0.03}
