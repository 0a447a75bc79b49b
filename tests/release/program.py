"""A user's program, written against the release: it may import no name that was not released.

Each part returns what it was told, by question. `record.py` keeps the release's answers.
"""

import datetime as dt
import importlib.util
import json
import os
import re
import shlex
import sys
from pathlib import Path
from unittest import mock

import click
import pandas as pd
import yaml
from click.testing import CliRunner

import indexsmith
import indexsmith.catalogue
from indexsmith.simulation import DEMO, FULL, TINY, Scenario, simulate
from pipelines.cli import main

BUILT_IN = ["soludpnr", "awsusf", "awsrsk", "smidai2", "smidai2_gross", "solaq"]
INPUTS = ["prices", "actions", "securities", "fx", "rates", "shares", "estimates", "fundamentals"]
INPUTS += ["compositions", "proxies"]
STAGE_TABLES = """
    raw_prices actions fx rates carried securities proxies shares estimates fundamentals
    compositions total_returns effects proxied signals optimisations optimal_weights exclusions
    weights index_shares divisors adjustments targets look_through levels portfolio
""".split()  # noqa: SIM905
RECORDS = ["audit", "restatements", "overrides", "raw_prices_superseded", "levels_superseded"]

DAYS = pd.bdate_range("2024-02-20", "2024-03-22")
BASKET = {"method": "basket", "currency": "USD", "calendar": "XNYS", "start": "2024-02-20"}
BASKET |= {"end": "2024-03-22", "live": "2024-03-01", "variant": "gross", "rebalance": "month_end"}
INNER = BASKET | {"id": "inner", "weights": {"A": 2, "B": 1, "E": 1}}
HOLDER = BASKET | {"id": "holder", "weights": {"INNER": 3, "C": 1}, "indices": {"INNER": "inner"}}
HOLDER |= {"overlays": [{"type": "decrement", "rate": 0.05}]}
CHANGEABLE = {
    r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:[\d.]+)?": "TIME",
    r"\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}": "RUN",
    r"(?<=definition )[0-9a-f]{12}|[0-9a-f]{64}": "HASH",
    r"(?<![\d.])\d+\.\d+\.\d+\w*": "VERSION",
}
OWN_SETTING = "\n# Ours.\nrun_retries:\n  enabled: false\n"


class Winners(indexsmith.Method):
    top: int = 1

    def weigh(self, total_returns):
        growth = total_returns.iloc[-1] / total_returns.iloc[0]
        return dict.fromkeys(growth.nlargest(self.top).index, 1)


def market():
    """A splits and pays a dividend, B lacks a close, C truly rises a hundredfold, E is in euros."""
    n = pd.Series(range(len(DAYS)), DAYS.rename("date"))
    closes = pd.DataFrame({"A": 100 + n, "B": 50 - n / 4, "C": 2 + n % 3 / 8, "E": 80 + n % 5})
    closes["A"] /= 1 + (DAYS >= "2024-03-05")
    closes["C"] *= 1 + 99 * (DAYS >= "2024-03-06")
    prices = closes.melt(var_name="id", value_name="close", ignore_index=False).reset_index()
    actions = [
        {"ex_date": "2024-02-26", "id": "A", "type": "dividend", "amount": 1.5},
        {"ex_date": "2024-03-05", "id": "A", "type": "split", "ratio": 2},
        {"ex_date": "2024-03-19", "id": "E", "type": "dividend", "amount": 0.75},
    ]
    securities = {"id": list("ABCE"), "currency": ["USD", "USD", "USD", "EUR"], "country": "US"}
    rates = {"date": DAYS, "base": "EUR", "quote": "USD", "rate": 1.125 + n.to_numpy() % 4 / 128}
    return {
        "prices": prices[(prices["id"] != "B") | (prices["date"] != "2024-03-08")],
        "actions": pd.DataFrame(actions),
        "securities": pd.DataFrame(securities),
        "fx": pd.DataFrame(rates),
    }


class Terminal:
    """Runs commands in the current folder, and keeps the exit status and output of each."""

    def __init__(self):
        self.answers = {}

    def __call__(self, line):
        variables = {"INDEXSMITH_HOME": "home", "INDEXSMITH_USER": "operator"}
        result = CliRunner().invoke(main, shlex.split(line), env=variables, catch_exceptions=False)
        if result.exit_code:
            print(f"$ {line}\n{result.stderr}", end="")  # For the report of a failed test.
        question, said = f"{len(self.answers) // 2 + 1}. {line}", result.stdout
        self.answers[f"{question}: exit status"] = str(result.exit_code)
        self.keep(f"{question}: {'csv' if line.startswith('export') else 'text'}", said)

    def keep(self, question, text):
        for pattern, name in CHANGEABLE.items():
            text = re.sub(pattern, name, text)
        for folder in (Path.cwd(), Path("started_in").read_text()):
            text = text.replace(f"{folder}{os.sep}", "")
        self.answers[question] = text

    def load_closes(self, first, last):
        prices = market()["prices"]
        prices[prices["date"].between(first, last)].to_csv("prices.csv", index=False)
        self("load prices.csv")

    def export(self, index, tables):
        for table in tables:
            self(f"export {index} {table}")


def start_a_home():
    """Leaves a restatement, a carried close, an accepted value, a held index and own settings."""
    run, tables = Terminal(), market()
    Path("started_in").write_text(str(Path.cwd()))  # The store keeps each loaded file's full path.
    for folder in ("data", "home/definitions"):
        Path(folder).mkdir(parents=True)
    tables["prices"] = tables["prices"].query("date <= '2024-03-08'")
    for name, rows in tables.items():
        rows.to_csv(f"data/{name}.csv", index=False)
    for keys in (INNER, HOLDER):
        Path(f"home/definitions/{keys['id']}.yaml").write_text(yaml.safe_dump(keys))
    Path("A.csv").write_text("Date;Close\n29/02/2024;117,00\n")
    Path("dividends.csv").write_text("ex_date,id,amount\n2024-02-22,B,1\n")

    run("load data")
    run("load A.csv --table prices --id A --dates dmy --decimal comma --closes traded")
    run("load dividends.csv")
    run("run holder --through 2024-03-01")
    with Path("home/dagster/dagster.yaml").open("a") as settings:
        settings.write(OWN_SETTING)
    run.load_closes("2024-02-29", "2024-02-29")
    run("load dividends.csv --withdraw")
    run("restate inner --reason 'A wrong close and a false dividend'")
    run("restate holder --reason 'The held index was restated'")
    run("carry inner 2024-03-08 --reason 'B is suspended'")
    run("accept holder C 2024-03-06 --reason 'Confirmed with the exchange'")
    run("run holder --through 2024-03-08")
    return run.answers


def go_on():
    """Reads all that `start_a_home` left, and publishes two more weeks."""
    run = Terminal()
    run.export("market", [*INPUTS[:4], "prices_superseded", "actions_superseded"])
    run.export("inner", [*STAGE_TABLES, *RECORDS])
    run.export("holder", ["levels", "weights", "look_through", "portfolio", *RECORDS])
    run("export inner levels --as-of 2999-01-01")
    run("verify inner")
    run("verify holder")

    run.load_closes("2024-03-11", "2024-03-22")
    run("run holder --data prices.csv")
    run("verify holder")
    run("status")
    run.export("inner", ["levels", "weights", "carried", "adjustments"])
    run.export("holder", ["levels", "weights"])
    run("explain inner 2024-03-19")
    run("explain inner 2024-02-29 --id A")
    run("report holder -o sheet.html")
    run("files inner 2024-03-04")
    Path("official.csv").write_text("date,level\n2024-02-20,100\n2024-02-21,101\n2024-02-22,99\n")
    run("reconcile inner official.csv --first 1 --try variant=price,gross")
    run("load dividends.csv --reinstate")
    run("run nothing_of_the_kind")

    for path in Path("home/files").glob("*/*/*.csv"):
        if path.parent.name in ("2024-03-01", "2024-03-04", "2024-03-22"):
            run.keep(f"{path}: csv", path.read_text())
    run.keep("daily files: names", _lines(Path("home/files").glob("*/2024-03-22/*")))
    run.keep(
        "own settings: text", str(OWN_SETTING in Path("home/dagster/dagster.yaml").read_text())
    )
    return run.answers


def in_python():
    """Each released name, and each built-in index on the simulated market."""
    answers, data = {}, indexsmith.MarketData(**market())
    accept = [("C", "2024-03-06")]
    holder = HOLDER | {"indices": {"INNER": INNER}}
    result = indexsmith.calculate(holder, data, through=dt.date(2024, 3, 20), accept=accept)
    for name in ("levels", "weights", "signals", "findings"):
        answers[f"Result.{name}: csv"] = _csv(getattr(result, name))
    answers["Result.table: csv"] = _csv(result.table("look_through"))
    answers["Result.notices: text"] = "\n".join(result.notices)
    answers["Result.explain: text"] = result.explain("2024-02-29")
    answers["Result: text"] = f"{isinstance(result, indexsmith.Result)} {result!r}"
    try:
        indexsmith.calculate(holder, data)
    except indexsmith.IndexsmithError:
        answers["IndexsmithError: text"] = "refused"

    Path("B.csv").write_text("Date;Close\n01/03/2024;1,234\n")
    read = indexsmith.MarketData.read("B.csv", table="prices", id="X", dates="dmy", decimal="comma")
    answers["MarketData.read and replace: csv"] = _csv(data.replace(prices=read.prices).prices)

    Path("winners-1.dist-info").mkdir()
    Path("winners-1.dist-info/METADATA").write_text("Name: winners\nVersion: 1\n")
    entry = f"[indexsmith.methods]\nwinners = {__name__}:Winners\n"
    Path("winners-1.dist-info/entry_points.txt").write_text(entry)
    own = BASKET | {"id": "own", "method": "winners", "components": list("ABE"), "top": 2}
    with mock.patch("sys.path", [str(Path.cwd()), *sys.path]):
        result = indexsmith.calculate(own | {"start": "2024-02-27", "look_back_days": 3}, data)
    answers["Method: csv"] = _csv(result.weights)

    simulated = indexsmith.MarketData(**TINY.tables())
    for name in BUILT_IN:
        levels = indexsmith.calculate(TINY.fitted(name), simulated).levels
        answers[f"{name}: csv"] = _csv(levels)
    first, last = dt.date(2023, 1, 3), dt.date(2023, 6, 30)
    answers["simulate: names"] = _lines(simulate(first, last, seed=2, stocks=20))
    answers["Scenario: names"] = _lines(
        f"{each.first} {each.last} {each.stocks} {keys['id']}"
        for each in (TINY, DEMO, FULL, Scenario(first, last, stocks=20))
        for keys in each.definitions()
    )
    return answers


def surface():
    """What can be asked for, including the commands that need servers or vendors to answer."""
    context, options = click.Context(main), []
    for name in main.list_commands(context):
        parameters = main.get_command(context, name).params
        places = [each for each in parameters if isinstance(each, click.Argument)]
        options += [name, *(f"{name} argument {n}" for n in range(len(places)))]
        for option in (each for each in parameters if each not in places):
            values = getattr(option.type, "choices", ["" if option.is_flag else "VALUE"])
            options += [f"{name} {flag} {value}" for flag in option.opts for value in values]

    with mock.patch.dict(os.environ, INDEXSMITH_HOME="empty"):
        from pipelines.definitions import defs

        repository = defs.get_repository_def()
    graph = repository.asset_graph
    parts = [*repository.get_all_jobs(), *repository.schedule_defs, *repository.sensor_defs]
    keys = [*graph.get_all_asset_keys(), *graph.asset_check_keys]
    return {
        "commands: names": _lines(options),
        "definition keys: names": _lines(_keys(indexsmith.catalogue.json_schema())),
        "assets and checks: names": _lines(key.to_user_string() for key in keys),
        "jobs, schedules and sensors: names": _lines(e.name for e in parts if e.name[0] != "_"),
        "worker: text": importlib.util.find_spec("pipelines.worker").name,
    }


def _keys(schema):
    """The path to each key and to each word that it takes, whatever the schema calls its parts."""

    def below(node, path, inside):
        if not isinstance(node, dict):
            return
        yield path
        if (name := node.get("$ref", "").removeprefix("#/$defs/")) not in ("", *inside):
            yield from below(schema["$defs"][name], path, (*inside, name))
        for word in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"{path}={json.dumps(word)}"
        for key, child in node.get("properties", {}).items():
            yield from below({} if key == "indices" else child, f"{path}.{key}", inside)
        for child in (each for key in ("anyOf", "oneOf", "allOf") for each in node.get(key, [])):
            yield from below(child, path, inside)
        for key in ("items", "additionalProperties", "then"):
            yield from below(node.get(key), path, inside)

    return below(schema, "", ())


def _lines(names):
    return "\n".join(sorted(set(map(str, names))))


def _csv(rows):
    return rows.to_csv(index=False)
