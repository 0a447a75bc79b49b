# Where a series comes from, by table and id. One that is not listed is asked for under its own id:
# prices of Yahoo, rates of FRED. docs/fetch.md describes every proxy.
#
# A proxy applies to every index in the home. So a fund that needs one only while it stands in for
# something else goes under an id of its own, and an index that holds the fund itself is unaffected.

prices:
  VIX: {vendor: Cboe}
  SP500TR: {symbol: ^SP500TR}

  US500: {free: false, proxy: SP500TR, which: the S&P 500 total return index}
  SHY: {proxy: VFISX, which: Vanguard's short-term Treasury fund}
  STRGVTTR: {free: false, proxy: XLV, which: the S&P 500 health care ETF}

  US_VALUE: {free: false, proxy: RPV, which: the S&P 500 Pure Value ETF}
  US_MINVOL: {free: false, proxy: SPLV, which: the S&P 500 Low Volatility ETF}
  US_MOMENTUM: {free: false, proxy: US_MOMENTUM_MTUM, which: the MSCI USA Momentum ETF}
  US_MOMENTUM_MTUM: {symbol: MTUM, proxy: PDP, which: the Dorsey Wright Momentum ETF}

rates:
  US0003M: {free: false, proxy: DGS3MO, which: the three-month Treasury yield}
