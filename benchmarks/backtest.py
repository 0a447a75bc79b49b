"""Time an equal-weight, quarterly back-test of 500 stocks over 5,400 days against its peers.

    python -m benchmarks.backtest [--quick]

Each contender gets the closes in its own form, built outside the timing: a wide frame for
vectorbt and bt, a `DataFetcher` for py-beacon-kit, a `MarketData` for indexsmith. Ours is also
timed with the building of its `MarketData` from a long frame. Ten times the stocks need about
5 GB of memory.
"""

import argparse
import logging
import tracemalloc
from functools import partial

import exchange_calendars
import numpy as np
import pandas as pd

import indexsmith
from benchmarks.timing import Timing, Work, agreement, in_turn, installed, named, report

STOCKS, DAYS, QUARTER = 500, 5400, 63
START = pd.Timestamp("2003-12-31")
BASE = 100.0
ROUNDS = 12


def simulated_closes(stocks: int) -> pd.DataFrame:
    sessions = exchange_calendars.get_calendar("XNYS", start=START).sessions.rename("date")
    returns = np.random.default_rng(1).normal(2e-4, 0.015, (DAYS, stocks))
    ids = pd.Index([f"S{number:04}" for number in range(stocks)], name="id")
    return pd.DataFrame(50 * np.exp(returns.cumsum(axis=0)), sessions[:DAYS].as_unit("us"), ids)


def simulated_dividends(closes: pd.DataFrame) -> pd.DataFrame:
    """Each stock pays 0.5% every 63 days, and some stock does on every day."""
    pays = np.arange(DAYS)[:, None] % QUARTER == np.arange(closes.shape[1]) % QUARTER
    return (0.005 * closes.shift()).where(pays)


def rebalance_rows(closes: pd.DataFrame) -> np.ndarray:
    return np.flatnonzero(np.diff(closes.index.quarter))


def tables(closes: pd.DataFrame, dividends: pd.DataFrame | None = None) -> dict[str, pd.DataFrame]:
    given = {
        "prices": closes.stack().rename("close").reset_index(),
        "securities": pd.DataFrame({"id": closes.columns, "currency": "USD"}),
    }
    if dividends is not None:
        amounts = dividends.rename_axis("ex_date").stack().dropna().rename("amount")
        given["actions"] = amounts.reset_index().assign(type="dividend")
    return given


def our_levels(data: indexsmith.MarketData, weights: dict[str, float] | None = None) -> pd.Series:
    definition = {
        "id": "equal",
        "method": "basket",
        "currency": "USD",
        "calendar": "XNYS",
        "start": START.date(),
        "weights": weights or dict.fromkeys(data.securities["id"].tolist(), 1),
        "rebalance": "quarter_end",
    }
    return indexsmith.calculate(definition, data).levels["unrounded"]


def with_numpy(closes: pd.DataFrame, dividends: pd.DataFrame | None = None) -> Work:
    """The arithmetic alone: no calendar, no checks and no record."""
    prices, rows = closes.to_numpy(), rebalance_rows(closes)
    paid = None if dividends is None else dividends.fillna(0.0).to_numpy()

    def levels() -> np.ndarray:
        level = np.full(DAYS, BASE)
        for first, last in zip(rows, [*rows[1:], DAYS - 1], strict=True):
            shares = 1 / prices[first]
            value = prices[first : last + 1] @ shares
            opening = value[:-1] - (0 if paid is None else paid[first + 1 : last + 1] @ shares)
            level[first + 1 : last + 1] = level[first] * np.cumprod(value[1:] / opening)
        return level

    return levels


def with_vectorbt(closes: pd.DataFrame, weights: pd.Series | None = None) -> Work:
    import vectorbt

    targets = pd.DataFrame(np.nan, *closes.axes)
    targets.iloc[rebalance_rows(closes)] = (
        1 / closes.shape[1] if weights is None else weights.to_numpy()
    )
    return lambda: vectorbt.Portfolio.from_orders(
        closes,
        targets,
        size_type="targetpercent",
        group_by=True,
        cash_sharing=True,
        call_seq="auto",
        init_cash=1e6,
    ).value()


def with_bt(closes: pd.DataFrame) -> Work:
    import bt

    def levels() -> pd.Series:
        schedule = bt.algos.RunOnDate(*closes.index[rebalance_rows(closes)])
        steps = [schedule, bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
        backtest = bt.Backtest(bt.Strategy("equal", steps), closes, integer_positions=False)
        backtest.run()
        return backtest.strategy.prices[START:]

    return levels


def with_beacon(closes: pd.DataFrame) -> Work:
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition

    prices = closes.rename_axis(index="DATE", columns="IDENTIFIER").stack().rename("CLOSE")
    listings = pd.DataFrame({"IDENTIFIER": closes.columns, "NAME": closes.columns})
    data = DataFetcher(
        MarketData.from_dataframe(prices.reset_index().assign(SHARES_OUTSTANDING=1e6)),
        ReferenceData.from_dataframe(
            listings.assign(CURRENCY="USD", EXCHANGE="XNYS", DATE_FROM="2000-01-01")
        ),
    )
    definition = IndexDefinition(
        index_id="equal",
        index_name="Equal",
        base_date=f"{START:%F}",
        base_value=BASE,
        currency="USD",
        eligibility_rules=[],
        weighting_scheme=EqualWeighted(),
        rebalancing_frequency="QUARTERLY",
        rebalance_day_rule="LAST_BUSINESS_DAY",
        calendar="XNYS",
        universe_identifiers=list(closes.columns),
    )
    last = f"{closes.index[-1]:%F}"
    return lambda: IndexCalculator(definition, data).run(end_date=last).index_levels


def compared(name: str, levels: object, ours: Timing) -> str:
    theirs = np.asarray(levels, dtype=float)
    return agreement(name, np.abs(theirs * (BASE / theirs[0]) / ours.result - 1).max(), 1e-9)


def peak_memory(work: Work) -> int:
    """Of what Python and numpy allocate during the work."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="leave out bt and py-beacon-kit")
    quick = parser.parse_args().quick
    logging.disable(logging.WARNING)

    closes, more_closes = simulated_closes(STOCKS), simulated_closes(10 * STOCKS)
    given, dividends = tables(closes), simulated_dividends(closes)
    usual, paying, tenfold = (
        partial(our_levels, indexsmith.MarketData(**each))
        for each in (given, tables(closes, dividends), tables(more_closes))
    )
    variants = {
        "with building its MarketData": lambda: our_levels(indexsmith.MarketData(**given)),
        "with quarterly dividends": paying,
        "with ten times the stocks": tenfold,
    }
    references = [with_numpy(closes), with_numpy(closes, dividends), with_numpy(more_closes)]
    fast = installed({"numpy": lambda: references[0], "vectorbt": partial(with_vectorbt, closes)})
    timings = in_turn({"indexsmith": usual, **variants, **fast}, ROUNDS)
    if not quick:  # These compile nothing and take many seconds, so they are called once.
        slow = {"py-beacon-kit": partial(with_beacon, closes), "bt": partial(with_bt, closes)}
        timings |= in_turn(installed(slow), 1)

    print(f"{STOCKS} stocks, {DAYS:,} days, equal weights each quarter")
    ours = timings.pop("indexsmith")
    report("indexsmith", ours, ours)
    for name, reference in zip(variants, references, strict=True):
        timing = timings.pop(name)
        report(f"  {name}", timing, ours, compared("numpy", reference(), timing))
    for package, theirs in timings.items():
        report(named(package), theirs, ours, compared(package, theirs.result, ours))
    small, big = peak_memory(usual), peak_memory(tenfold)
    print(f"Peak memory: {small / 1e6:.0f} MB, and {big / small:.1f} times that for tenfold stocks")


if __name__ == "__main__":
    main()
