"""What can be said of a cluster without its extra or its servers."""

from importlib.resources import files

import pytest
import yaml

from indexsmith.store.home import HomeFolder
from pipelines.definitions import definitions_of
from pipelines.local_cluster import local_servers
from resources import cluster, servers
from resources.cluster import Cluster, ClusterError
from resources.instance import environment, open_instance
from tests.desk import PAIR

ADDRESSES = "INDEXSMITH_POSTGRES_URL=database?a=b\nINDEXSMITH_REDIS_URL = broker\n"


@pytest.fixture
def home(tmp_path):
    home = HomeFolder(tmp_path)
    home.dagster.mkdir()
    Cluster(home).addresses.write_text(ADDRESSES)
    return home


@pytest.fixture
def _extra(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: True)


def refusal(context):
    with pytest.raises(ClusterError) as raised, context:
        pass
    return str(raised.value)


def test_the_home_gives_the_addresses_and_overrides_celerys_variables(home):
    variables = environment(home)
    assert variables["INDEXSMITH_POSTGRES_URL"] == "database?a=b"
    assert variables["CELERY_BROKER_URL"] == variables["CELERY_RESULT_BACKEND"] == "broker"


def test_a_missing_address_is_named(home):
    Cluster(home).addresses.write_text(ADDRESSES.splitlines()[0])
    with pytest.raises(ClusterError, match="Add a line INDEXSMITH_REDIS_URL="):
        environment(home)


def test_the_missing_extra_is_named(home, monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    assert "[cluster]" in refusal(open_instance(home))
    assert "[cluster]" in refusal(local_servers(home))


@pytest.mark.usefixtures("_extra")
@pytest.mark.parametrize(
    ("missing", "package"), [("redis-server", "redis-server"), ("initdb", "postgresql")]
)
def test_a_missing_package_is_named(home, monkeypatch, missing, package):
    monkeypatch.setattr(servers, "DEBIAN_POSTGRES", home.path)
    monkeypatch.setattr("shutil.which", lambda name: None if name == missing else name)
    assert f"`apt-get install {package}`" in refusal(local_servers(home))


@pytest.mark.usefixtures("_extra")
def test_the_addresses_of_other_servers_are_not_replaced(home, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name: name)
    assert "names other servers" in refusal(local_servers(home))
    assert Cluster(home).addresses.read_text() == ADDRESSES


def test_a_cluster_keeps_the_settings_of_one_machine():
    alone, shared = (
        yaml.safe_load(files("resources").joinpath(name).read_text())
        for name in ("dagster.yaml", "cluster.yaml")
    )
    for key in alone.keys() - {"event_log_storage", "run_launcher"}:
        assert alone[key].items() <= shared[key].items(), key


def test_a_worker_loads_only_the_index_of_its_run(home):
    home.definitions.mkdir()
    (home.definitions / "pair.yaml").write_text(yaml.safe_dump(PAIR))
    jobs = {job.name for job in definitions_of(home, "pair").jobs}
    assert {name for name in jobs if name.startswith("calculate_")} == {"calculate_pair"}
