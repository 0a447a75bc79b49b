"""The pandera schema that guards each table of each stage before it is written."""

from functools import cache

import numpy as np
import pandas as pd
import pandera.pandas as pa

from indexsmith.core.tables import Kind, Table
from indexsmith.market.inputs import ACTION_TYPES

POSITIVE, NOT_NEGATIVE = pa.Check.gt(0), pa.Check.ge(0)
SHARE_OF_ONE = pa.Check.in_range(0, 1 + 1e-9)
# Not the ufunc itself: older pandera compares two checks by their code.
FINITE = pa.Check(lambda values: np.isfinite(values), name="is finite")


def _sums_to_one(*by: str) -> pa.Check:
    def holds(rows: pd.DataFrame) -> pd.Series:
        return (rows.groupby(list(by))["weight"].transform("sum") - 1).abs() < 1e-9

    return pa.Check(holds, name="weights sum to 1")


def _not_before(column: str) -> pa.Check:
    return pa.Check(
        lambda rows: rows[column] <= rows["date"], name=f"{column} is not in the future"
    )


def _positive_until_the_end(column: str) -> pa.Check:
    """Only the day on which a floor ends an index can be at zero."""
    return pa.Check(
        lambda rows: (rows[column] > 0) | (rows["date"] == rows["date"].max()),
        name=f"{column} is above 0",
    )


# A close at or below zero is left to the quality checks, whose findings an operator can accept.
COLUMN_RULES: dict[str, dict[str, pa.Check]] = {
    "actions": {"type": pa.Check.isin(ACTION_TYPES), "ratio": POSITIVE, "conversion": POSITIVE},
    "fx": {"rate": POSITIVE},
    "securities": {"currency": pa.Check.str_matches("^[A-Z]{3}$")},
    "effects": {"share_ratio": POSITIVE},
    "optimisations": {"step": NOT_NEGATIVE, "volatility": NOT_NEGATIVE},
    "optimal_weights": {"weight": SHARE_OF_ONE},
    "index_shares": {"shares": pa.Check.ne(0)},
    "divisors": {"divisor": POSITIVE},
    "levels": {"unrounded": NOT_NEGATIVE, "status": pa.Check.isin(["backtest", "live"])},
}
ROW_RULES: dict[str, list[pa.Check]] = {
    "actions": [_not_before("ex_date")],
    "carried": [_not_before("dated")],
    "shares": [_not_before("dated")],
    "estimates": [_not_before("dated")],
    "fields": [_not_before("dated")],
    "fundamentals": [_not_before("published")],
    "compositions": [_not_before("dated")],
    "optimisations": [
        pa.Check(
            lambda rows: rows["flagged"] | ~(rows["volatility"] > rows["limit"] + 1e-6),
            name="volatility is within its limit",
        )
    ],
    "optimal_weights": [
        _sums_to_one("date", "problem"),
        pa.Check(
            lambda rows: rows["weight"] <= rows["cap"] + 1e-6, name="weight is within its cap"
        ),
    ],
    "weights": [_sums_to_one("date")],
    "targets": [_sums_to_one("date", "rebalance_date")],
    "look_through": [_sums_to_one("date")],
    "portfolio": [_positive_until_the_end("level")],
    "levels": [
        _positive_until_the_end("unrounded"),
        pa.Check(
            lambda rows: (rows["level"] - rows["unrounded"]).abs() <= 0.5,
            name="level is the unrounded value, rounded",
        ),
    ],
}


@cache
def schema(table: Table) -> pa.DataFrameSchema:
    rules = COLUMN_RULES.get(table.name, {})
    columns = {
        name: pa.Column(
            kind.dtype,
            checks=[*[FINITE] * (kind is Kind.NUMBER), *([rules[name]] if name in rules else [])],
            nullable=name in table.optional,
        )
        for name, kind in table.columns.items()
    }
    return pa.DataFrameSchema(
        columns,
        checks=ROW_RULES.get(table.name),
        unique=list(table.key),
        strict=True,
        ordered=True,
        name=table.name,
    )


def violations(table: Table, rows: pd.DataFrame) -> list[str]:
    """Each rule that the rows break, with the key of the first row that does."""
    if rows.empty:
        return []
    try:
        schema(table).validate(rows, lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases
        of_column = cases["schema_context"] == "Column"
        cases = cases.assign(column=cases["column"].where(of_column, ""))
        return [
            _described(table, rows, case)
            for case in cases.drop_duplicates(["column", "check"]).to_dict("records")
        ]
    return []


def _described(table: Table, rows: pd.DataFrame, case: dict[str, object]) -> str:
    subject = ".".join(filter(None, [table.name, str(case["column"])]))
    if case["index"] not in rows.index:
        return f"{subject} fails the check '{case['check']}'"
    key = rows.loc[case["index"], list(table.key)]
    where = ", ".join(f"{v:%Y-%m-%d}" if isinstance(v, pd.Timestamp) else str(v) for v in key)
    return f"{subject} fails the check '{case['check']}' at {where}"
