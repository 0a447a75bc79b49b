import pandas as pd
import pytest

from indexsmith import Home, MarketData, calculate
from indexsmith.errors import DataError
from indexsmith.store.market_store import MarketStore

DAY = "2024-03-05"
IN_DOLLARS = f"date,id,close,currency\n{DAY},A,1,USD\n"
IN_EUROS = "id,currency\nA,EUR\n"


@pytest.fixture
def store(tmp_path):
    return MarketStore(tmp_path / "market.duckdb")


@pytest.fixture
def load(store, tmp_path):
    def load(text, **options):
        (path := tmp_path / "file.csv").write_text(text)
        return store.load([path], **options)

    return load


@pytest.mark.parametrize(("pair", "rate"), [("USD,GBP", 0.8), ("GBX,USD", 0.0125)])
def test_a_rate_quoted_another_way_revises_the_same_rate(store, load, pair, rate):
    load(f"date,base,quote,rate\n{DAY},GBP,USD,1.3\n2024-03-06,GBP,USD,1.4\n{DAY},EUR,USD,1.1\n")
    change = load(f"date,base,quote,rate\n{DAY},{pair},{rate}\n").tables["fx"]
    assert (change.added, change.revised) == (0, 1)
    assert sorted(store.read("fx")["rate"]) == [rate, 1.1, 1.4]
    assert list(store.history("fx")["rate"]) == [1.3]


@pytest.mark.parametrize("texts", [(IN_DOLLARS, IN_EUROS), (IN_EUROS, IN_DOLLARS)])
def test_a_contradiction_is_refused_whichever_half_comes_second(store, load, texts):
    load(texts[0])
    load(f"date,id,close\n{DAY},B,1\n")
    with pytest.raises(DataError, match=r"securities has EUR.*ignore=currency"):
        load(texts[1])
    load(IN_DOLLARS, column="ignore=currency")
    load(IN_EUROS)
    assert list(store.read("securities")["currency"]) == ["EUR"]


def test_a_frame_s_currency_reaches_the_home(tmp_path):
    home = Home(tmp_path)
    home.load(MarketData(securities=pd.DataFrame({"id": ["A"], "currency": "EUR"})))
    prices = pd.DataFrame({"date": [DAY], "id": "A", "close": 1, "currency": "USD"})
    with pytest.raises(DataError, match="securities has EUR"):
        home.load(MarketData(prices=prices))


def test_a_folder_s_stated_basis_revises_closes_that_stay_the_same(store, load, tmp_path):
    text = f"date,id,adj close\n{DAY},A,1\n"
    load(text)
    (tmp_path / "_layout.yaml").write_text("closes: traded")
    assert load(text).tables["prices"].revised == 1


@pytest.mark.parametrize(
    ("minor", "whole", "units"), [("ZAc", "ZAR", 100), ("ILA", "ILS", 100), ("KWF", "KWD", 1000)]
)
def test_sub_units_work_as_pence_do(tmp_path, minor, whole, units):
    """A stock at 10 pays 1, in whole units, and falls to 9."""
    data = MarketData(
        prices=pd.DataFrame(
            {"date": ["2024-03-04", DAY], "id": "A", "close": [10 * units, 9 * units]}
        ),
        securities=pd.DataFrame({"id": ["A"], "currency": minor, "country": "US"}),
        actions=pd.DataFrame(
            {"ex_date": [DAY], "id": "A", "type": "dividend", "amount": 1, "currency": whole}
        ),
    )
    (path := tmp_path / "t.yaml").write_text(
        f"id: t\nmethod: basket\ncurrency: {whole}\ncalendar: XNYS\nstart: 2024-03-04\n"
        "weights: {A: 1}\n"
    )
    assert list(calculate(path, data).levels["level"]) == [100, 100]
