"""An index definition, and what every method must answer."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import AfterValidator, Field, SerializeAsAny, model_validator
from pydantic.json_schema import WithJsonSchema
from pydantic_core import to_jsonable_python

from indexsmith.core.settings import Id, IndexId, added, day, lower_keys
from indexsmith.core.tables import Table
from indexsmith.formulas.conventions import Conventions
from indexsmith.market.inputs import FIELDS
from indexsmith.market.market import Market
from indexsmith.parts.cash import CASH
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.dated_rules import DatedRules

Versions = Annotated[
    dict[IndexId, dict[str, Any]],
    AfterValidator(lambda each: {k: lower_keys(to_jsonable_python(v)) for k, v in each.items()}),
]


class Definition(DatedRules):
    indices: Annotated[
        dict[Id, SerializeAsAny[Definition]],
        WithJsonSchema({"type": "object"}),
    ] = Field(default={})
    """Components that are themselves indices: by component id, an id, a path or a definition."""
    versions: Versions = added({})
    """Other forms of this index by their ids, each with the keys in which it differs."""
    version_of: IndexId | None = added(None)
    """Set on each of those, and never written by hand."""

    REFERENCE_TABLES: ClassVar[tuple[str, ...]] = ()
    """Which of the dated reference tables the asset graph shows the method to read."""
    CHOOSES: ClassVar[bool] = True
    """Whether a decision reads the closes of components that are not held."""
    VERSIONS: ClassVar[Literal["follow", "repeat", "given"]] = "repeat"
    """Whether its versions read its decisions, make the same ones again, or have none to make."""
    HOLDS_TOTAL_RETURNS: ClassVar[bool] = False
    """Whether the portfolio holds each component's total return rather than its shares."""

    @abstractmethod
    def needs(self, market: Market) -> Needs:
        """The inputs that the method reads."""

    @abstractmethod
    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        """The evidence behind each decision. The decisions in `known` stand."""

    @abstractmethod
    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        """The trades that follow from the signals. The first is on `inception`."""

    def decisions_for_versions(self, rows: Callable[[Table], pd.DataFrame]) -> pd.DataFrame:
        """As rows of the fields table, if they follow them. `rows` gives one of its tables."""
        return FIELDS.empty()

    @property
    def head(self) -> Definition | None:
        """The index whose decisions this version follows."""
        return self.indices.get(self.version_of or "")

    @property
    def family_id(self) -> str:
        """Under which the compositions table has the weights of all its versions."""
        return self.version_of or self.id

    @property
    def parents(self) -> tuple[str, ...]:
        """The indices whose members it selects from, without holding those indices."""
        return ()

    @property
    def conventions(self) -> Conventions:
        own = Conventions(
            self.id,
            self.variant,
            self.withholding,
            self.formula,
            self.removals,
            self.divisor_decimals,
            self.HOLDS_TOTAL_RETURNS,
            self.reinvest,
            CASH if self.holds_rest_in_cash else None,
            self.floor_at_zero,
            withholding_by_id=self.withholding_by_id,
        )
        later = (day(each.since) for each in self.amendments)
        return replace(own, amended=tuple((since, self.on(since).conventions) for since in later))

    @property
    def holds_rest_in_cash(self) -> bool:
        """Whether CASH takes whatever the weights leave, where otherwise they are scaled."""
        return False

    @property
    def is_all_cash(self) -> bool:
        """Such an index needs no prices, and runs as far as its rate allows."""
        return False

    @property
    def has_cash_account(self) -> bool:
        """Whether CASH is calculated, and is not the id of a security."""
        whole = self._whole or self
        return whole.ever("cash") or whole.ever("holds_rest_in_cash")

    def held_indices(self) -> Iterator[Definition]:
        """The indices that it holds at any depth, each after those that it holds in turn."""
        for held in self.indices.values():
            yield from held.held_indices()
            yield held

    @model_validator(mode="after")
    def _ids_name_one_thing(self) -> Self:
        # An id names a store, and some file systems ignore letter case.
        by_id: dict[str, Definition] = {self.id.lower(): self}
        for index in self.held_indices():
            if by_id.setdefault(index.id.lower(), index) != index:
                raise ValueError(f"indices: two different indices have the id {index.id}")
        for name in self.indices.keys() & {self.id, *[CASH] * self.has_cash_account}:
            raise ValueError(f"indices: {name} already names something else in this index")
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for overlay in (each for each in self.overlays if each.reads_cash and self.cash is None):
            what = "an excess return" if overlay.type == "excess_return" else "funding"
            raise ValueError(f"{what} needs the key cash, such as cash: {{rate: SOFR}}")
        if self.HOLDS_TOTAL_RETURNS and self.variant != "gross":
            raise ValueError(f"{self.method} holds total returns, so its variant must be gross")
        return self
