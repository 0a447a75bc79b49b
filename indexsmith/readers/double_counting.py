"""Refusing a dividend or split that would count twice, whichever file or load brought each half.

The queries read `prices`, `actions` and `origins`, which are the store's tables during a load and
the batch's own during a plain read.
"""

from collections.abc import Sequence

import duckdb
import pyarrow as pa

from indexsmith.errors import listing
from indexsmith.readers.batches import Batch, origins_table
from indexsmith.readers.findings import Findings
from indexsmith.readers.options import ADJUSTED, SPLIT_ADJUSTED, TRADED, UNKNOWN

_CONTAINED = f"""
    WITH adjusted AS (
        SELECT DISTINCT id FROM prices JOIN origins USING (origin) WHERE basis <> '{TRADED}'
    )
    SELECT o.name, o.basis, list(concat_ws(' ', a.id, a.type, a.ex_date) ORDER BY a.ex_date, a.id)
    FROM actions a
    ASOF JOIN (FROM prices SEMI JOIN adjusted USING (id)) p ON a.id = p.id AND a.ex_date > p.date
    JOIN origins o ON o.origin = p.origin
    WHERE o.basis <> '{TRADED}' AND a.ex_date <= o.through AND (
        a.type IN ('split', 'stock_dividend')
        OR o.basis <> '{SPLIT_ADJUSTED}'
            AND a.type IN (
                'dividend', 'special_dividend', 'return_of_capital', 'rights', 'spin_off'
            )
    )
    GROUP BY o.name, o.basis ORDER BY o.name
"""
"""Actions that the close before them has been adjusted for."""

_TWINS = """
    WITH terms AS (
        SELECT *, type IN ('split', 'stock_dividend') AS in_shares, CASE type
            WHEN 'split' THEN ratio WHEN 'stock_dividend' THEN 1 + ratio ELSE amount END AS size
        FROM actions WHERE type IN ('split', 'stock_dividend', 'dividend', 'special_dividend')
    )
    SELECT a.id, a.type, a.ex_date, ao.name, b.type, b.ex_date, bo.name
    FROM terms a
    JOIN terms b ON a.id = b.id AND a.in_shares = b.in_shares
    JOIN origins ao ON ao.origin = a.origin
    JOIN origins bo ON bo.origin = b.origin
    WHERE a.origin >= $first AND b.origin < a.origin
        AND abs(a.ex_date - b.ex_date) <= 4 AND abs(a.size - b.size) <= 0.001 * a.size
        AND NOT EXISTS (
            FROM incoming_actions i WHERE i.origin + $first = a.origin
                AND i.id = b.id AND i.type = b.type AND i.ex_date = b.ex_date
        )
    ORDER BY ALL
"""
"""New actions that another file gave under another type or date, unless their file has both."""

_CLOSES_ARE = {
    ADJUSTED: "are adjusted for splits and dividends",
    SPLIT_ADJUSTED: "are adjusted for splits",
    UNKNOWN: "may be adjusted for splits and dividends",
}


def check_batch(batch: Batch) -> None:
    if "actions" not in batch.tables or (
        len(batch.origins) == 1 and batch.origins[0].basis == TRADED
    ):
        return
    with duckdb.connect(config={"enable_external_access": False}) as connection:
        connection.register("origins", origins_table(batch.origins))
        connection.register("actions", batch.tables["actions"])
        if "prices" in batch.tables:
            connection.register("prices", batch.tables["prices"])
            check_closes(connection, batch.findings)
        check_twins(connection, batch.tables["actions"], 0, batch.findings)
    batch.findings.refuse()


def check_closes(connection: duckdb.DuckDBPyConnection, findings: Findings) -> None:
    if not connection.execute("FROM origins WHERE basis <> ? LIMIT 1", [TRADED]).fetchall():
        return
    found: Sequence[tuple[str, str, list[str]]] = connection.execute(_CONTAINED).fetchall()
    for name, basis, actions in found:
        findings.fault(
            f"{name}: its closes {_CLOSES_ARE[basis]}, so {listing(actions, 3)} would count "
            "twice. Use closes as traded, or do without these actions (--withdraw removes stored "
            "ones). If these closes are as traded, load them with --closes traded."
        )


def check_twins(
    connection: duckdb.DuckDBPyConnection, incoming: pa.Table, first: int, findings: Findings
) -> None:
    """`first` is the number in `origins` of the batch's first origin."""
    connection.register("incoming_actions", incoming)
    twins = connection.execute(_TWINS, {"first": first}).fetchall()
    for id, kind, day, name, other_kind, other_day, other_name in twins:
        findings.fault(
            f"{name}: the {kind} of {id} on {day} looks like the {other_kind} on {other_day} from "
            f"{other_name}, and would count twice. Remove one (--withdraw removes a stored row) "
            "or, if both are real, list both in one file."
        )
