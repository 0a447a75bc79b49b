"""The market store: the latest view of every input table, and every value that it ever held."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.series import History
from indexsmith.core.tables import DATE, Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import FX, INPUTS, PRICES
from indexsmith.market.market import InputTables
from indexsmith.market.prices import GriddedPrices
from indexsmith.readers.batches import Batch, Origin, read_batch, with_origin
from indexsmith.readers.currencies import Stated
from indexsmith.readers.files import Paths
from indexsmith.readers.findings import Findings
from indexsmith.readers.frames import frame_rows
from indexsmith.readers.keys import to_frame
from indexsmith.readers.options import ADJUSTED, Hints, Options, check_choice
from indexsmith.store import early_prices
from indexsmith.store.database import (
    Connection,
    has_table,
    reading,
    rows_if_any,
    table_names,
    writing,
)
from indexsmith.store.market_revisions import Counts, Load
from indexsmith.store.price_grids import Extract, read_prices


@dataclass(frozen=True)
class Extent:
    """How much a table holds. In `fx`, a currency pair counts as an id."""

    rows: int = 0
    ids: int = 0
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class Change(Counts):
    """What a load brought for one table, and what became of it."""

    rows: int = 0
    ids: tuple[str, ...] = ()
    first: date | None = None
    last: date | None = None

    def __str__(self) -> str:
        span = f", {self.first} to {self.last}" if self.first else ""
        ids = f" for {listing(self.ids, 5)}" if self.ids else ""
        done = [f"{self.added:,} added", f"{self.revised:,} revised"]
        if self.withdrawn:
            done = [f"{self.withdrawn:,} withdrawn"]
        if self.kept_out:
            done.append(f"{self.kept_out:,} left out as withdrawn (--reinstate brings rows back)")
        return f"{self.rows:,} row{'s' * (self.rows != 1)}{ids}{span}: {', '.join(done)}"


@dataclass(frozen=True)
class Summary:
    tables: dict[str, Change]

    @property
    def changed(self) -> list[str]:
        """The tables whose latest view is not what it was."""
        return [name for name, it in self.tables.items() if it.added or it.revised or it.withdrawn]

    def __str__(self) -> str:
        return "\n".join(f"{name}: {change}" for name, change in self.tables.items())


_small_tables: dict[tuple[Path, str], dict[str, pd.DataFrame]] = {}
"""All but the prices, as they were last read. One index after another reads the same."""


@dataclass(frozen=True)
class MarketStore:
    path: Path

    def load(
        self,
        paths: Paths,
        *,
        withdraw: bool = False,
        reinstate: bool = False,
        **options: Any,
    ) -> Summary:
        """Read files or folders in one transaction. `options` are those of `readers.read`.

        With `withdraw`, the rows that the files name leave the latest view. A withdrawn row stays
        out when it comes again with the same values, as it will from the vendor's next file,
        unless `reinstate` is given.
        """
        if withdraw and reinstate:
            raise DataError("--withdraw and --reinstate are opposites. Pass one of them.")
        batch = read_batch(paths, Hints(Options.of(**options), keys_only=withdraw))
        if withdraw:
            return self._write(batch, Load.withdraw)
        return self._write(batch, partial(Load.revise, reinstate=reinstate))

    def store(
        self, tables: dict[str, pd.DataFrame], source: str, stated: Collection[Stated] = ()
    ) -> Summary:
        """Like `load`, for frames. Their closes must be as traded."""
        for name in tables:
            check_choice("table", name, INPUTS)
        currencies = list(stated)
        rows = {
            name: with_origin(frame_rows(table, tables[name], currencies), 0)
            for name, table in INPUTS.items()
            if name in tables
        }
        return self._write(Batch(rows, [Origin(source)], Findings(), currencies), Load.revise)

    def read(self, table: str, ids: Collection[str] | None = None) -> pd.DataFrame:
        """The latest view of a table, sorted by key. `ids` does not apply to `fx`."""
        return self._read({table: ids})[table]

    def read_all(self, ids: Collection[str] | None = None) -> dict[str, pd.DataFrame]:
        """Every table as of one moment, without the early prices. `ids` narrows `prices` only."""
        return self._read(dict.fromkeys(INPUTS) | {PRICES.name: ids}, closes_only=True)

    def extract(self, extract: Extract) -> InputTables:
        """What an index reads: every table as of one moment, and some of the prices."""
        if not self.path.exists():
            return InputTables({})
        with reading(self.path) as connection:
            stamp = _stamp(connection)
            if (self.path, stamp) not in _small_tables:
                names = table_names(connection) & INPUTS.keys() - {PRICES.name}
                tables = {n: to_frame(INPUTS[n], _latest(connection, INPUTS[n])) for n in names}
                _small_tables.clear()
                _small_tables[self.path, stamp] = tables
            tables = _small_tables[self.path, stamp]
            closes, *volumes = read_prices(connection, extract)

        def volumes_of(ids: Collection[str]) -> History:
            with reading(self.path) as connection:
                return read_prices(connection, replace(extract, ids=ids, volumes=True))[1]

        prices = GriddedPrices(closes, volumes[0] if volumes else volumes_of)
        return InputTables(tables, prices)

    def stamp(self) -> str:
        """Every load that changes anything gives another."""
        if not self.path.exists():
            return ""
        with reading(self.path) as connection:
            return _stamp(connection)

    def early_on(self, day: date) -> set[str]:
        """The ids whose price of a day was loaded before its close."""
        with reading(self.path) as connection:
            if not has_table(connection, early_prices.TABLE):
                return set()
            query = f"SELECT id FROM prices SEMI JOIN {early_prices.MARKED} WHERE date = ?"
            return {id for (id,) in connection.execute(query, [day]).fetchall()}

    def dividend_adjusted(self, since: date) -> set[str]:
        """The ids with closes, on or after a day, that were loaded as adjusted for dividends."""
        if not self.path.exists():
            return set()
        with reading(self.path) as connection:
            if not has_table(connection, PRICES.name):
                return set()
            query = """SELECT DISTINCT id FROM prices WHERE date >= ?
                AND origin IN (SELECT origin FROM origins WHERE basis = ?)"""
            return {id for (id,) in connection.execute(query, [since, ADJUSTED]).fetchall()}

    def describe(self, table: str) -> Extent:
        check_choice("table", table, INPUTS)
        if not self.path.exists():
            return Extent()
        day = _date_column(INPUTS[table])
        span = f', min("{day}"), max("{day}")' if day else ""
        id = "base || quote" if table == FX.name else "id"
        with reading(self.path) as connection:
            if not has_table(connection, table):
                return Extent()
            query = f"SELECT count(*), count(DISTINCT {id}){span} FROM {table}"
            return Extent(*connection.execute(query).fetchall()[0])

    def history(self, table: str) -> pd.DataFrame:
        """Every row that was revised or withdrawn, with where and when (UTC) it came and went."""
        check_choice("table", table, INPUTS)
        shape = INPUTS[table]
        added = ["loaded_at", "loaded_from", "ended_at", "ended_by", "withdrawn"]
        if self.path.exists():
            with reading(self.path) as connection:
                if has_table(connection, table):
                    found = connection.execute(
                        f"""SELECT h.* EXCLUDE (origin, ended_by, withdrawn, reinstated_by),
                            came.loaded_at, came.name AS loaded_from,
                            went.loaded_at AS ended_at, went.name AS ended_by, h.withdrawn
                        FROM {table}_history h
                        JOIN origins came ON came.origin = h.origin
                        JOIN origins went ON went.origin = h.ended_by ORDER BY h.ended_by"""
                    ).df()
                    whole = shape.conform(found).join(found[added])
                    return whole.sort_values(list(shape.key), kind="stable", ignore_index=True)
        return shape.empty().reindex(columns=[*shape.columns, *added])

    def _read(
        self, wanted: dict[str, Collection[str] | None], closes_only: bool = False
    ) -> dict[str, pd.DataFrame]:
        for name in wanted:
            check_choice("table", name, INPUTS)
        found = {}
        if self.path.exists():
            with reading(self.path) as connection:
                present = table_names(connection)
                closes_only &= early_prices.TABLE in present
                for name in present & set(wanted):
                    found[name] = _latest(connection, INPUTS[name], wanted[name], closes_only)
        return {
            name: to_frame(INPUTS[name], found[name]) if name in found else INPUTS[name].empty()
            for name in wanted
        }

    def _write(self, batch: Batch, apply: Callable[[Load], dict[str, Counts]]) -> Summary:
        with writing(self.path) as connection:
            load = Load(connection, batch)
            counts = apply(load)
            load.finish()
        batch.findings.tell()
        return Summary(
            {name: _change(INPUTS[name], rows, counts[name]) for name, rows in batch.tables.items()}
        )


def _stamp(connection: Connection) -> str:
    return str(rows_if_any(connection, "SELECT max(origin), max(loaded_at) FROM origins") or "")


def _latest(
    connection: Connection,
    table: Table,
    ids: Collection[str] | None = None,
    closes_only: bool = False,
) -> pa.Table:
    query = f"SELECT * EXCLUDE (origin) FROM {table.name}"
    if table is PRICES and closes_only:
        query += f" ANTI JOIN {early_prices.MARKED}"
    if ids is not None and "id" in table.columns:
        connection.register("wanted", pa.table({"id": pa.array(list(ids), pa.string())}))
        query += " SEMI JOIN wanted USING (id)"
    return connection.sql(query).to_arrow_table()


def _date_column(table: Table) -> str | None:
    return next((name for name, kind in table.columns.items() if kind is DATE), None)


def _change(table: Table, rows: pa.Table, counts: Counts) -> Change:
    if table is FX:
        pairs = rows.group_by(["base", "quote"]).aggregate([]).to_pylist()
        ids = [pair["base"] + pair["quote"] for pair in pairs]
    else:
        ids = pc.unique(rows["id"]).to_pylist()
    day = _date_column(table)
    first, last = pc.min_max(rows[day]).as_py().values() if day else (None, None)
    return Change(**vars(counts), rows=len(rows), ids=tuple(sorted(ids)), first=first, last=last)
