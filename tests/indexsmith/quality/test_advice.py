"""Each block is followed as it advises, and the right level comes out."""

import pandas as pd
import pytest

import indexsmith
from indexsmith import IndexsmithError, quality
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.agent import Agent
from indexsmith.desk.planning import plan
from indexsmith.desk.restatement import restate
from indexsmith.desk.rulings import accept
from indexsmith.readers.options import SPLIT_ADJUSTED
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore
from tests.builders import DAYS, action, basket, levels, long, market
from tests.indexsmith.quality.test_quality import inspected
from tests.operations import publish

FLAT = {"B": [50] * 4}


def closes(values):
    return long({"A": values}, "close")


def rows(*actions):
    return pd.DataFrame(actions)


def case(name, prices, actions, says, withdraw=None, load=None, level=100):
    return pytest.param(prices, actions, says, withdraw, load, level, id=name)


SPLIT, DIVIDEND = action(1, "A", "split", ratio=2), action(1, "A", "dividend", amount=10)
LATE_SPLIT, FACTOR = action(2, "A", "split", ratio=2), action(1, "A", "split", ratio=1.25)
BONUS = action(1, "A", "stock_dividend", ratio=1)
REPEATED = action(2, "A", "dividend", amount=7.5)
EARLY_MERGER = action(1, "A", "merger", amount=120)
SPIN_OFF = action(1, "A", "spin_off", ratio=0.4, other_id="B")

CASES = [
    case("negative", [100, -37, 100, 100], [], "cannot be accepted.*--withdraw", closes({1: -37})),
    case("zero", [100, 0, 100, 100], [], "a close of 0", load=closes({1: 100})),
    case("pence", [100, 10_000, 100, 100], [], "change of unit", load=closes({1: 100})),
    case("false split", [100] * 4, [SPLIT], "split is false", rows(SPLIT)),
    case("upside down", [100, 50, 50, 50], [SPLIT | {"ratio": 0.5}], "upside", load=rows(SPLIT)),
    case("late split", [100, 50, 50, 50], [LATE_SPLIT], "ex-date", rows(LATE_SPLIT), rows(SPLIT)),
    case("split twice", [200, 50, 50, 50], [SPLIT], "split twice", load=closes({0: 100})),
    case("bonus twice", [100, 50, 50, 50], [SPLIT, BONUS], "both as a split", rows(BONUS)),
    case(
        "dividend in cents",
        [100, 90, 90, 90],
        [DIVIDEND | {"amount": 1000}],
        "worth only 100",
        load=rows(DIVIDEND),
    ),
    case(
        "spin-off too large",
        [100, 80, 80, 80],
        [SPIN_OFF | {"ratio": 2.5}],
        "cannot be accepted",
        load=rows(SPIN_OFF),
    ),
    case("ignored dividend", [100] * 4, [DIVIDEND], "payout is false", rows(DIVIDEND)),
    case("halt", [100, 100, 100, 90], [DIVIDEND], "fill a halt", closes({1: 100, 2: 100})),
    case("spin-off twice", [100, 80, 80, 80], [SPIN_OFF, FACTOR], "split is the row", rows(FACTOR)),
    case(
        "dividend twice",
        [100, 93, 93, 93],
        [DIVIDEND | {"amount": 7}, REPEATED],
        "there twice",
        rows(REPEATED),
    ),
    case(
        "terms in pounds",
        [100],
        [EARLY_MERGER | {"amount": 1.2}],
        "worth 1.2 a share.*unit",
        load=rows(EARLY_MERGER),
        level=110,
    ),
    case(
        "postponed takeover",
        [100] * 4,
        [EARLY_MERGER, action(11, "A", "merger", amount=120)],
        "removed twice.*earlier row",
        rows(EARLY_MERGER),
    ),
]


def loaded(tmp_path, prices, actions):
    home, data = HomeFolder(tmp_path / "home"), market({"A": prices} | FLAT, *actions)
    traded = data.prices.groupby("id")["close"].diff() != 0
    tables = {"securities": data.securities, "prices": data.prices.assign(volume=traded * 9.0)}
    MarketStore(home.market).store(
        tables | ({"actions": data.actions} if actions else {}), "a test"
    )
    return home


def block(home, definition):
    agent = Agent(home, definition)
    blocked = plan(agent).blocked
    return blocked and " ".join(agent.blocking(agent.inputs(blocked)[1])["message"])


@pytest.mark.parametrize(("prices", "actions", "says", "withdraw", "load", "level"), CASES)
@pytest.mark.system
def test_correcting_or_withdrawing_the_row(tmp_path, prices, actions, says, withdraw, load, level):
    home, definition = loaded(tmp_path, prices, actions), load_definition(basket())
    store = MarketStore(home.market)

    def calculated():
        return levels(definition, indexsmith.MarketData(**store.read_all()))

    with pytest.raises(IndexsmithError, match=says) as refusal:
        calculated()
    assert ("accept=" in str(refusal.value)) != ("cannot be accepted" in str(refusal.value))

    for name, table in {"withdrawn": withdraw, "corrected": load}.items():
        if table is not None:
            table.to_csv(path := tmp_path / f"{name}.csv", index=False)
            store.load([path], withdraw=name == "withdrawn")
    assert calculated() == pytest.approx([100, level, level, level])


@pytest.mark.system
def test_accepting_lets_the_day_through(tmp_path):
    home, definition = loaded(tmp_path, [100] * 4, [DIVIDEND]), load_definition(basket())
    assert "indexsmith accept test A 2024-03-05" in block(home, definition)
    accept(Agent(home, definition), "A", DAYS[1], "The company confirms it")
    assert block(home, definition) is None
    published = publish(home, definition, DAYS[3]).store.chain().levels.levels
    assert published["unrounded"].iloc[-1] == pytest.approx(100 / 0.95)


def test_an_acceptance_outlives_new_words_but_not_new_figures():
    # As the first release recorded it, when nothing was said of a halt or of the next day's move.
    accepted = (
        "On 2024-03-06 one share of A is said to become 2, which would take its close from 50 to "
        "about 25, but it closed at 50. The split is false or misdated, or the closes are already "
        "adjusted for it. Correct or withdraw the row. If it is right, run: indexsmith accept test "
        "A 2024-03-06 --reason TEXT"
    )
    for close, still_blocked in [(50, [DAYS[1]]), (51, [DAYS[1], DAYS[2]])]:
        found = inspected(basket("A"), market({"A": [100, 50, close]}, LATE_SPLIT))
        assert "looks like that split" in found["message"].iloc[-1]
        assert quality.standing(found, [(DAYS[2], "A", accepted)])["date"].tolist() == still_blocked


YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume,Dividends,Stock Splits\n"


def yahoo_file(tmp_path, before, close, split):
    bars = [(DAYS[0], before, 0), (DAYS[1], close, split)]
    lines = [f"{day:%F},{f'{price},' * 5}10,0,{ratio}\n" for day, price, ratio in bars]
    (tmp_path / "A.csv").write_text(YAHOO + "".join(lines))
    return tmp_path / "A.csv"


@pytest.mark.system
def test_a_spin_off_that_yahoo_lists_as_a_split_is_withdrawn_from_the_store(tmp_path):
    home, definition = loaded(tmp_path, [], [SPIN_OFF]), load_definition(basket())
    store = MarketStore(home.market)
    store.load([yahoo_file(tmp_path, 80, 80, 1.25)])
    assert "split is the row to withdraw" in block(home, definition)
    rows(FACTOR).to_csv(tmp_path / "false.csv", index=False)
    store.load([tmp_path / "false.csv"], withdraw=True)
    assert levels(definition, indexsmith.MarketData(**store.read_all())) == pytest.approx([100] * 2)


def test_closes_that_yahoo_never_adjusted_are_loaded_as_traded(tmp_path):
    path, securities = yahoo_file(tmp_path, 100, 50, 2), market({"A": []}).securities

    def read_as(closes):
        return indexsmith.MarketData.read(path, closes=closes).replace(securities=securities)

    with pytest.raises(IndexsmithError, match=r"split twice.*--closes traded"):
        levels(basket("A"), read_as(SPLIT_ADJUSTED))
    assert levels(basket("A"), read_as("traded")) == [100, 100]


@pytest.mark.system
def test_a_day_that_was_published_before_a_check_existed_is_not_blocked(tmp_path):
    home, definition = loaded(tmp_path, [100] * 4, [DIVIDEND]), load_definition(basket())
    publish(home, definition, DAYS[2])
    assert block(home, definition) is None
    MarketStore(home.market).store({"prices": long({"B": [51]}, "close")}, "a correction")
    restate(Agent(home, definition), "B was wrong", "a test")
    assert Agent(home, definition).store.chain().raw_prices.close.at[DAYS[0], "B"] == 51
