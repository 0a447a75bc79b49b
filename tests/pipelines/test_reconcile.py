import pytest

from tests.desk import DAYS, pair_prices

RIGHT = [100, 101.5, 103, 104.5, 106]


@pytest.fixture
def file(tmp_path):
    def write(levels, days=DAYS, style="%F"):
        path = tmp_path / "official.csv"
        rows = (f"{day:{style}},{level:.2f}\n" for day, level in zip(days, levels, strict=False))
        path.write_text("Date,Level\n" + "".join(rows))
        return path

    return write


def test_rebased_levels_agree_and_the_readers_flags_apply(published, file):
    path = file([10 * level for level in RIGHT], style="%d/%m/%Y")
    assert (
        "No break in 4 returns" in published.run("reconcile", "pair", path, "--dates", "dmy").stdout
    )


def test_a_break_is_listed_and_fails(published, file):
    path = file([100, 101.5, 104, 104.5, 106])
    result = published.invoke("reconcile", "pair", path, "--first", 1)
    assert result.exit_code == 1
    assert "2 breaks in 4 returns, the first on 2024-03-06" in result.stdout
    assert "official +2.4631%, ours +1.4778%, a gap of +98.52 bp" in result.stdout
    assert "And 1 more break." in result.stdout


def test_nothing_to_compare_fails(published, file):
    assert "nothing to compare" in published.refusal("reconcile", "pair", file(RIGHT, DAYS[4:]))
    assert "--id pair_official" in published.refusal("reconcile", "pair")


def test_loaded_levels_need_no_file(published, file):
    published.run("load", file(RIGHT), "--id", "pair_official")
    assert "No break in 4 returns" in published.run("reconcile", "pair").stdout


def test_alternatives_are_ranked_and_nothing_is_published(published, file):
    # Three quarters in A gain 0.75 a day, and one quarter in B 0.50.
    path = file([100 + 1.25 * day for day in range(5)])
    tries = ["--try", "weights.A=0.5,3", "--try", "currency=USD,EUR"]
    result = published.invoke("reconcile", "pair", path, *tries)
    ranked = result.stdout.partition("──\n")[2].splitlines()
    assert [line.split()[0] for line in ranked[:3]] == ["weights.A=3", "(as", "weights.A=0.5"]
    assert "0 of 4" in ranked[0]
    assert "weights.A=3 currency=EUR cannot be calculated" in result.stdout
    assert result.exit_code == 1
    assert published.export("pair")["level"].tolist() == RIGHT


@pytest.mark.system
def test_a_run_warns_of_a_break_from_loaded_levels(published, file):
    published.run("load", file([100, 101.5, 104]), "--id", "pair_official")
    published.load(prices=pair_prices(DAYS[5:6]))
    assert "1 break in 2 returns" in published.run("run", "pair").stderr
