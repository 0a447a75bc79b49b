"""An operator's jobs, as the UI launches them."""

import pytest

from pipelines import rulings
from pipelines.jobs import QUIET
from resources.agents import AgentsResource
from resources.instance import open_instance
from tests.desk import DAYS, pair_prices

pytestmark = pytest.mark.system


def launch(desk, job, **config):
    """Gives the reason why it failed, if it did."""
    config = {"index": "pair", "reason": "The vendor confirms"} | config
    with open_instance(desk.home) as instance:
        result = job.execute_in_process(
            QUIET | {"ops": {f"{job.name}_for_index": {"config": config}}},
            instance,
            resources={"agents": AgentsResource(home=str(desk.home.path))},
            raise_on_error=False,
        )
    failures = [event.step_failure_data for event in result.get_step_failure_events()]
    return failures[0].user_failure_data.description if failures else None


def test_accept_and_carry_publish_the_day_that_they_free(published):
    published.load(prices={"date": [DAYS[5]], "id": "A", "close": 110})
    assert "YYYY-MM-DD" in launch(published, rulings.carry, date="11/03/2024")
    assert "reason" in launch(published, rulings.carry, date="2024-03-11", reason=" ")
    assert launch(published, rulings.carry, date="2024-03-11", ids=["B"]) is None
    published.load(prices={"date": DAYS[6], "id": ["A", "B"], "close": [11_000, 54]})
    assert launch(published, rulings.accept, id="A", date="2024-03-12") is None
    assert published.export("pair")["level"].tolist()[-2:] == [110 / 2 + 54, 11_000 / 2 + 54]


@pytest.mark.parametrize(
    ("job", "levels"),
    [
        # B began at 40, not 50. The index then holds 1.25 shares of it, and not one.
        (rulings.correct, [106, 105 / 2 + 1.25 * 55]),
        (rulings.waive, [106, 105 / 2 + 55]),
        (rulings.restate, [104 / 2 + 1.25 * 54, 105 / 2 + 1.25 * 55]),
    ],
    ids=["correct", "waive", "restate"],
)
def test_each_answer_to_a_late_fact_gets_the_index_going(published, job, levels):
    published.load(prices=pair_prices(DAYS[5:6]))
    published.load(prices={"date": [DAYS[0]], "id": "B", "close": 40})
    assert launch(published, job) is None
    assert published.export("pair")["level"].tolist()[-2:] == levels
