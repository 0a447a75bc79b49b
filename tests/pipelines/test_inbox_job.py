import pytest

from indexsmith.store.home import HomeFolder
from pipelines import inbox
from resources.instance import open_instance
from tests.operations import Ticker

CLOSES = "date,id,close\n2024-03-08,A,101\n"


class Clock:
    """Time that passes only in sleep, and a sender who writes as it does."""

    def __init__(self):
        self.now, self.writes = 1000.0, {}

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        for moment in sorted(each for each in self.writes if each <= self.now):
            path, text = self.writes.pop(moment)
            path.write_text(text)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(inbox, "time", Clock())
    return inbox.time


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path)


@pytest.fixture
def tick(home, clock):
    with open_instance(home) as instance:
        tick = Ticker(inbox.inbox_sensor(home, inbox.inbox_job(home)), instance)
        assert tick().skip_message == "The inbox is empty."
        yield tick


def run(tick, request):
    job = tick.sensor.job
    return job.execute_in_process(request.run_config, tick.instance, raise_on_error=False)


def loaded(home):
    return {path.name: path.read_text() for path in home.inbox.glob("loaded/*/*.csv")}


def test_a_drop_settles_while_its_run_starts(home, tick, clock):
    (home.inbox / "prices.csv").write_text(CLOSES)
    (home.inbox / "securities.csv").write_text("id,currency\nA,dollars\n")
    [request] = tick().run_requests
    assert tick().run_requests == []
    clock.sleep(6)

    [failure] = run(tick, request).get_step_failure_events()
    assert clock.now == pytest.approx(1000 + inbox.QUIET, abs=0.5)
    assert "currency 'dollars'" in failure.step_failure_data.user_failure_data.description
    assert loaded(home) == {"prices.csv": CLOSES}
    assert tick().skip_message == "The inbox is empty."


@pytest.mark.parametrize("name", ["prices.csv", "more.csv"])
def test_any_change_starts_the_wait_anew(home, tick, clock, name):
    (home.inbox / "prices.csv").write_text(CLOSES[:-2])
    clock.writes = {1014: (home.inbox / name, CLOSES)}
    [request] = tick().run_requests

    assert run(tick, request).success
    assert clock.now >= 1014 + inbox.QUIET
    assert loaded(home)[name] == CLOSES


def test_a_slow_delivery_is_left_to_the_sensor(home, tick, clock):
    path = home.inbox / "prices.csv"
    path.write_text(CLOSES[:14])
    clock.writes = {1000 + 10 * n: (path, CLOSES[: 14 + n]) for n in range(1, 9)}
    clock.writes[1090] = path, CLOSES
    [request] = tick().run_requests
    assert run(tick, request).success
    assert not home.market.exists()

    while not (requests := tick().run_requests):
        clock.sleep(5)
    assert clock.now >= 1090 + inbox.QUIET
    assert run(tick, *requests).success
    assert loaded(home) == {"prices.csv": CLOSES}


def test_a_load_that_got_nowhere_is_tried_again_later(home, tick, clock):
    (home.inbox / "prices.csv").write_text(CLOSES)
    assert tick().run_requests
    clock.sleep(inbox.RETRY - 1)
    assert not tick().run_requests
    clock.sleep(1)
    assert tick().run_requests
