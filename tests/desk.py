"""The command line on a home of its own, as a user at a desk would drive it."""

import io
import shutil

import numpy as np
import pandas as pd
import yaml
from click.testing import CliRunner

from indexsmith.store.home import VARIABLE, HomeFolder
from pipelines.cli import main
from resources.instance import open_instance

DAYS = pd.bdate_range("2024-03-04", "2024-03-22").as_unit("us")
"""Three weeks without a holiday in New York."""

PAIR = {
    "id": "pair",
    "method": "basket",
    "currency": "USD",
    "calendar": "XNYS",
    "start": "2024-03-04",
    "base": 100,
    "variant": "gross",
    "weights": {"A": 1, "B": 1},
    "rebalance": "never",
}
"""Half a share of A and one of B: with `pair_prices`, the level on day n is 100 + 1.5 n."""


def pair_prices(days=DAYS):
    n = DAYS.get_indexer(days)
    closes = np.concatenate([100.0 + n, 50.0 + n])
    return pd.DataFrame(
        {"date": [*days, *days], "id": np.repeat(["A", "B"], len(n)), "close": closes}
    )


def pair_securities():
    return pd.DataFrame({"id": ["A", "B"], "currency": "USD", "country": "US"})


class Desk:
    def __init__(self, folder):
        self.folder = folder
        self.home = HomeFolder(folder / "home")

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return Desk(folder)

    def invoke(self, *words):
        environment = {VARIABLE: str(self.home.path), "INDEXSMITH_USER": "operator"}
        return CliRunner().invoke(
            main, list(map(str, words)), env=environment, catch_exceptions=False
        )

    def run(self, *words):
        result = self.invoke(*words)
        assert result.exit_code == 0, result.output
        return result

    def refusal(self, *words):
        result = self.invoke(*words)
        assert result.exit_code != 0, result.output
        assert "unexpected error" not in result.stderr
        return result.stderr

    def export(self, index, table="levels", *options):
        text = io.StringIO(self.run("export", index, table, *options).stdout)
        return pd.read_csv(text)

    def load(self, *options, **tables):
        folder = self.folder / f"drop_{len(list(self.folder.glob('drop_*')))}"
        folder.mkdir()
        for name, rows in tables.items():
            pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
        return self.run("load", folder, *options)

    def define(self, keys, **changes):
        keys = keys | changes
        path = self.folder / f"{keys['id']}.yaml"
        path.write_text(yaml.safe_dump(keys))
        return path

    def runs(self):
        """Dagster's runs, oldest first."""
        with open_instance(self.home) as instance:
            return instance.get_runs()[::-1]
