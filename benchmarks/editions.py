"""This checkout and an earlier release, each run in processes of its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

REPOSITORY = Path(__file__).parents[1]
PACKAGES = ["indexsmith", "assets", "resources", "pipelines"]
CLI = ("-c", "from pipelines.cli import main; main()")


class Cost(NamedTuple):
    """Of a whole process, start-up included."""

    seconds: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s and {self.gigabytes:.2f} GB"


@dataclass(frozen=True)
class Edition:
    name: str
    code: Path

    @classmethod
    def of(cls, commit: str, folder: Path) -> "Edition":
        git = subprocess.run(
            ["git", "archive", commit, *PACKAGES], cwd=REPOSITORY, stdout=subprocess.PIPE
        )
        if git.returncode:
            sys.exit(f"This needs commit {commit}. Clone the repository with its full history.")
        with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
            archive.extractall(folder, filter="data")
        return cls(commit, folder)

    def start(self, home: Path, *words: object, output: object) -> subprocess.Popen:
        """Python finds the packages in its working folder first, and only then in the checkout."""
        variables = {
            "INDEXSMITH_HOME": str(home),
            "PYTHONPATH": f"{self.code}{os.pathsep}{REPOSITORY}",
            "PYTHONDONTWRITEBYTECODE": "",  # Or compiling would be timed.
        }
        return subprocess.Popen(
            [sys.executable, "-W", "ignore", *map(str, words)],
            cwd=self.code,
            env=os.environ | variables | {"DAGSTER_DISABLE_TELEMETRY": "1"},
            stdout=output,
            stderr=output,
        )

    def python(self, home: Path, *words: object) -> Cost:
        with tempfile.TemporaryFile("w+") as output:
            started = time.perf_counter()
            _, status, usage = os.wait4(self.start(home, *words, output=output).pid, 0)
            seconds = time.perf_counter() - started
            output.seek(0)
            cost = Cost(seconds, usage.ru_maxrss / 1e6, output.read())
        if status:
            sys.exit(f"{self.name} failed:\n{cost.output[-3000:]}")
        return cost

    def command(self, home: Path, *words: object) -> Cost:
        return self.python(home, *CLI, *words)


CHECKOUT = Edition("checkout", REPOSITORY)
