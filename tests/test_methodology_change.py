"""The walk through a change of method, with the definition and the rows that the page shows."""

import re
import textwrap
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.desk import DAYS, Desk, pair_prices, pair_securities

PAGE = (Path(__file__).parents[1] / "docs" / "operations.md").read_text(encoding="utf-8")


def block(language, after):
    found = re.search(rf"```{language}\n(.*?)\n *```", PAGE[PAGE.index(after) :], re.DOTALL)
    return textwrap.dedent(found[1])


@pytest.mark.system
def test_a_change_of_method_goes_from_its_announcement_to_its_first_levels(tmp_path):
    desk, pair = Desk(tmp_path), yaml.safe_load(block("yaml", "# Operations"))

    def announced(day):
        rows = pd.read_csv(desk.home.files / "pair" / day / "announcements.csv")
        return rows.drop(columns=["date", "index", "inputs"])

    desk.load(prices=pair_prices(DAYS[:2]), securities=pair_securities())
    desk.run("run", desk.define(pair))
    desk.run("run", desk.define(pair | yaml.safe_load(block("yaml", "### Changing the method"))))
    shown = block("text", "### Changing the method").splitlines()
    assert announced("2024-03-05").to_csv(index=False).splitlines() == shown
    assert "restate" not in desk.run("status", "pair").stdout

    desk.load(prices=pair_prices(DAYS[2:4]))
    desk.run("run", "pair")
    assert announced("2024-03-07").to_csv(index=False).splitlines() == shown

    later = pair_prices(DAYS[4:6]).iloc[:3]  # B has no close once it has left.
    newcomer = pd.DataFrame({"date": DAYS[4:6], "id": "C", "close": [20, 22]})
    desk.load(prices=pd.concat([later, newcomer]), securities=[{"id": "C", "currency": "USD"}])
    desk.run("run", "pair")
    changes = announced("2024-03-08").set_index("type")["id"]
    assert (changes["addition"], changes["deletion"]) == ("C", "B")

    friday = 106 - 104.5 * 0.004 / 365
    monday = friday * (0.7 * 105 / 104 + 0.3 * 22 / 20 - 3 * 0.004 / 365)
    expected = [100, 101.5, 103, 104.5, friday, monday]
    assert desk.export("pair")["unrounded"].tolist() == pytest.approx(expected, rel=1e-12)
    explained = desk.run("explain", "pair", "2024-03-08").stdout
    assert "As amended from 2024-03-08: Yearly review of the rules" in explained
    assert "Fee" in explained
    desk.run("verify", "pair")
    assert "Yearly review" in Path(desk.run("report", "pair").stdout.strip()).read_text()
