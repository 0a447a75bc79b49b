"""The folder that holds all state."""

import os
from dataclasses import dataclass
from pathlib import Path

VARIABLE = "INDEXSMITH_HOME"


@dataclass(frozen=True)
class HomeFolder:
    path: Path

    @classmethod
    def current(cls) -> "HomeFolder":
        return cls.at(os.environ.get(VARIABLE) or ".indexsmith")

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "HomeFolder":
        return cls(Path(path).expanduser().resolve())

    @property
    def market(self) -> Path:
        return self.path / "market.duckdb"

    @property
    def definitions(self) -> Path:
        return self.path / "definitions"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def demo(self) -> "HomeFolder":
        """A home of its own, so that simulated data never meets real data."""
        return HomeFolder(self.path / "demo")

    @property
    def files(self) -> Path:
        return self.path / "files"

    @property
    def archive(self) -> Path:
        return self.path / "archive"

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @property
    def indices(self) -> Path:
        return self.path / "indices"

    def index(self, index_id: str) -> Path:
        return self.indices / f"{index_id}.duckdb"

    def copy_of(self, index_id: str) -> Path:
        """The definition that an index was last run with, if its file is elsewhere."""
        return self.indices / f"{index_id}.yaml"
