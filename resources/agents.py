"""The resource through which assets and ops reach a home."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from pydantic import Field

from indexsmith.desk.agent import Agents, agents_in
from indexsmith.store.home import HomeFolder


class AgentsResource(dg.ConfigurableResource[Agents]):
    """The stores of a home, with one writer for each index."""

    home: str = Field(description="The folder that holds the stores, as in INDEXSMITH_HOME.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Agents]:
        with agents_in(HomeFolder.at(self.home)) as agents:
            yield agents
