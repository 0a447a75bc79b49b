"""What a load says about currencies, held against what is stored."""

from indexsmith.market.fx import MINOR_UNITS
from indexsmith.readers import currencies
from indexsmith.readers.batches import Batch
from indexsmith.store.database import Connection, table_names

_UNCONFIRMED = "unconfirmed_currencies"
"""The currencies that files stated for ids that `securities` does not have yet."""


def check_stated(connection: Connection, batch: Batch) -> None:
    """Refuse prices in another currency than their security's, whichever of the two came first."""
    stated = list(batch.stated)
    if _UNCONFIRMED in table_names(connection):
        for name in currencies.DATED_BY.keys() & batch.tables.keys():
            connection.register("incoming", batch.tables[name])
            connection.execute(
                f"""DELETE FROM {_UNCONFIRMED} s USING incoming n WHERE s.tbl = ? AND s.id = n.id
                AND n.{currencies.DATED_BY[name]} BETWEEN s.first AND s.last""",
                [name],
            )
        stated += map(currencies.Stated._make, connection.sql(f"FROM {_UNCONFIRMED}").fetchall())
        connection.execute(f"DROP TABLE {_UNCONFIRMED}")
    if not stated:
        return
    securities = connection.sql("FROM securities").to_arrow_table().to_pylist()
    if waiting := currencies.check(stated, securities, batch.findings):
        connection.execute(
            f"""CREATE TABLE {_UNCONFIRMED} AS SELECT unnest(?) AS tbl, unnest(?) AS id,
            unnest(?) AS currency, unnest(?) AS first, unnest(?) AS last, unnest(?) AS source""",
            [list(column) for column in zip(*waiting, strict=True)],
        )


def add_other_quotes(connection: Connection) -> None:
    """Add to `changes` the stored rates that it revises as the inverse pair, or in sub-units.

    They come without a rate, since they are only to leave the view.
    """
    connection.execute(
        f"""INSERT INTO changes BY NAME
        SELECT o.date, o.base, o.quote, min(n.origin) AS origin
        FROM (FROM fx ANTI JOIN incoming USING (date, base, quote)) o
        JOIN changes n ON n.date = o.date AND {_pair("n")} = {_pair("o")} GROUP BY ALL"""
    )


def _pair(row: str) -> str:
    """A row's two currencies, in an order that does not depend on how it is quoted."""
    cases = " ".join(f"WHEN '{minor}' THEN '{whole}'" for minor, (whole, _) in MINOR_UNITS.items())
    sides = (f"CASE {row}.{side} {cases} ELSE {row}.{side} END" for side in ("base", "quote"))
    both = ", ".join(sides)
    return f"least({both}) || greatest({both})"
