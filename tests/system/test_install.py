"""Installed outside the checkout, from a wheel and from a git URL."""

import os
import re
import site
import subprocess
import sys
import venv
from dataclasses import dataclass
from pathlib import Path

import pytest

from indexsmith.definitions.catalogue import built_in_ids
from indexsmith.store.home import VARIABLE, HomeFolder
from tests.system.processes import PATIENCE
from tests.system.ui import serving

REPOSITORY = Path(__file__).parents[2]
PACKAGES = ("indexsmith", "assets", "resources", "pipelines")


def call(*command, cwd=REPOSITORY, **variables):
    result = subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=4 * PATIENCE,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@dataclass(frozen=True)
class Installation:
    folder: Path
    shipped: list[str]
    """The files of the four packages in its source."""

    @property
    def program(self):
        return self.folder / "venv" / "bin" / "indexsmith"

    @property
    def home(self):
        return HomeFolder(self.folder / "home")

    def python(self, *arguments):
        return call(self.program.with_name("python"), *arguments, cwd=self.folder)

    def run(self, *arguments):
        return call(self.program, *arguments, cwd=self.folder, **{VARIABLE: str(self.home.path)})


def install(folder, source, shipped):
    """Into a new environment that borrows this one's dependencies, but not its indexsmith."""
    venv.create(folder / "venv", symlinks=True)
    [packages] = folder.glob("venv/lib/*/site-packages")
    # Python does not follow the borrowed folder's own .pth files, which lead to the checkout.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    installation = Installation(folder, shipped.splitlines())
    offline = ("--no-index", "--no-deps", "--no-build-isolation")
    installation.python("-m", "pip", "install", "--ignore-installed", *offline, source)
    return installation


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # By way of the source distribution, so that it is tested too.
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder)
    return install(folder, next(folder.glob("*.whl")), call("git", "ls-files", *PACKAGES))


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    commit = call("git", "rev-parse", "HEAD").strip()
    shipped = call("git", "ls-tree", "-r", "--name-only", commit, *PACKAGES)
    return install(tmp_path_factory.mktemp("git"), f"git+{REPOSITORY.as_uri()}@{commit}", shipped)


@pytest.fixture(params=["wheel", "git_url"])
def installed(request):
    return request.getfixturevalue(request.param)


def test_every_file_is_installed_and_it_is_that_copy_which_is_imported(installed):
    [packages] = installed.folder.glob("venv/lib/*/site-packages")
    assert "resources/dagster.yaml" in installed.shipped
    assert [name for name in installed.shipped if not (packages / name).is_file()] == []
    for name in PACKAGES:
        found = installed.python("-c", f"import {name}; print({name}.__file__)")
        assert Path(found.strip()).is_relative_to(packages)


def test_demo_and_its_ui_work_from_a_wheel(wheel):
    published = re.findall(r"^(\w+) .* simulated", wheel.run("demo"), re.MULTILINE)
    assert sorted(published) == sorted(built_in_ids())
    with serving(wheel.home, wheel.folder, "--demo", program=wheel.program) as ui:
        assert {f"{name}/levels" for name in built_in_ids()} <= ui.assets()


def test_run_works(installed, files, steps):
    level = steps["later run"].tables["new_york", "levels"]["level"].iloc[-1]
    table = installed.run("run", files.new_york, "--data", files.data)
    assert f"2023-06-30 {level:.2f}" in " ".join(table.split())


def test_the_ui_works_from_a_git_url(git_url):
    with serving(git_url.home, git_url.folder, program=git_url.program) as ui:
        assert "soludpnr/levels" in ui.assets()
