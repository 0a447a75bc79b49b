"""What a day's files and its explanation say of that day's inputs."""

from collections.abc import Mapping

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import listing
from indexsmith.quality import told
from indexsmith.stages.chain import Chain


def findings_of(chain: Chain, findings: pd.DataFrame, day: Day) -> pd.DataFrame:
    """Those since the level before, which takes in any disrupted days."""
    dates = chain.levels.levels["date"]
    earlier = dates[dates < day]
    eve = earlier.iloc[-1] if len(earlier) else day - pd.Timedelta(days=1)
    return findings[findings["date"].between(eve, day, "right")]


def in_words(findings: pd.DataFrame) -> list[str]:
    return [
        f"{'Accepted' if each.blocking else 'Warning'}, {told(each.check, each.message)}"
        for each in findings.itertuples()
    ]


def with_remarks(
    tables: Mapping[str, pd.DataFrame], chain: Chain, findings: pd.DataFrame, day: Day
) -> dict[str, pd.DataFrame]:
    """A day's files, with its findings, and with a notice beside the level."""
    level = tables["level"]
    found = findings_of(chain, findings, day).drop(columns="date").reset_index(drop=True)
    stamp = {"date": day, "index": chain.definition.id, "inputs": level["inputs"].iloc[0]}
    notice = pd.array([_carried(chain, tables["closing"], day) or None], dtype="str")
    return {
        **tables,
        "level": level.assign(notice=notice),
        "findings": found.assign(**stamp)[["date", "index", *found.columns, "inputs"]],
    }


def _carried(chain: Chain, closing: pd.DataFrame, day: Day) -> str:
    """Which of the values that made the level are not of its day."""
    carried = chain.raw_prices.carried
    carried, sentences = carried[carried["date"] == day], []
    for table, column, what in [
        ("fx", "currency", "exchange rate for"),
        ("prices", "id", "close of"),
    ]:
        used = carried[(carried["table"] == table) & carried["id"].isin(closing[column])]
        for dated, rows in used.groupby("dated"):
            sentences.append(f"The {what} {listing(rows['id'])} is carried from {dated:%F}.")
    return " ".join(sentences)
