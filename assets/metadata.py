"""What the UI shows beside a materialisation."""

import json
from collections.abc import Mapping
from typing import Any

import dagster as dg
import pandas as pd

from assets.columns import meaning
from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, Table
from indexsmith.records.outputs import Output, Panel
from resources.business_days import KEY_FORMAT

PREVIEW_ROWS = 10


def daily_metadata(
    facts: Mapping[str, pd.Series], days: pd.DatetimeIndex
) -> dict[str, dict[str, Any]]:
    """Each day's facts, by its partition key. A blank one is left out."""
    columns = [values.reindex(days).tolist() for values in facts.values()]
    return {
        key: {name: value for name, value in zip(facts, values, strict=True) if value == value}
        for key, *values in zip(days.strftime(KEY_FORMAT), *columns, strict=True)
    }


def stage_metadata(output: Output, new: Mapping[str, int], last: Day) -> dict[str, Any]:
    main = output.TABLES[0]
    if isinstance(main, Panel):
        panels = [getattr(output, name) for name in main.fields]
        total = int(panels[0].count().sum())
        latest = main.to_rows([panel.loc[:last].tail(PREVIEW_ROWS) for panel in panels])
    else:
        rows = output.rows(main)
        total, latest = len(rows), rows[rows["date"] <= last]
    return {
        "dagster/row_count": total,
        "new rows": ", ".join(f"{name} {count:,}" for name, count in new.items()) or "none",
        "preview": as_table(latest.tail(PREVIEW_ROWS)),
        "dagster/column_schema": column_schema(main),
    }


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                name,
                kind.sql,
                description=meaning(table, name),
                constraints=dg.TableColumnConstraints(nullable=name in table.optional),
            )
            for name, kind in table.columns.items()
        ]
    )


def as_table(rows: pd.DataFrame) -> dg.TableMetadataValue:
    """A table and not Markdown, so that an id is shown as text whatever it holds."""
    dates = rows.select_dtypes(DATE.dtype).apply(lambda column: column.dt.strftime("%F"))
    records = json.loads(rows.assign(**dates).to_json(orient="records", date_format="iso"))
    columns = [dg.TableColumn(name) for name in rows.columns]
    return dg.MetadataValue.table([dg.TableRecord(r) for r in records], dg.TableSchema(columns))
