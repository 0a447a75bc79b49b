"""What the names in a definition's formulas stand for."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from indexsmith.core.settings import by_type, distinct_keys, lower
from indexsmith.parts.blend import Blend, OwnMeasure
from indexsmith.parts.formula import DEEPEST, Formula, Parsed, parse
from indexsmith.parts.measures import LoadedField, Measure, OptimisedWeight
from indexsmith.parts.snapshot import Snapshot

OF_THE_SECURITY = ("id", "sector", "country", "currency")
OF_THE_INDEX = ("member", "previous_rank", "current_weight", "parent_weight")
OF_THE_RESULT = ("rank", "selected")
"""In the order in which a review comes to know them."""
RESERVED = ("universe", "sector", "history", "rank", "weight", "reserve", "unconstrained_weight")
"""What a review records besides its measures, which so cannot take these names."""


class Calculated(Measure):
    """A formula, which may also be written alone."""

    type: Literal["formula"]
    formula: Formula

    @property
    def label(self) -> str:
        return self.name or self.alias or self.formula

    @property
    def alias(self) -> str | None:
        """The name that is all that the formula consists of."""
        return self.formula.lower() if self.formula.lower() in parse(self.formula).names else None

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        raise NotImplementedError("A formula reads the whole review, so a Shortlist evaluates it.")


_TYPES = {
    get_args(kind.model_fields["type"].annotation)[0]: kind
    for kind in (*get_args(OwnMeasure), Blend, OptimisedWeight)
}
BUILT_IN: dict[str, Measure] = {
    name: kind.model_validate({"type": name})
    for name, kind in _TYPES.items()
    if kind not in (Blend, OptimisedWeight)
}


def _type_or_formula(value: Any) -> Any:
    if isinstance(value, str | int | float) and lower(value) not in _TYPES:
        return {"type": "formula", "formula": str(value)}
    return by_type(value)


_Plain = OwnMeasure | Blend | LoadedField | Calculated
_TypedPlain = Annotated[_Plain, Field(discriminator="type")]
_TypedAny = Annotated[_Plain | OptimisedWeight, Field(discriminator="type")]
PlainMeasure = Annotated[
    _TypedPlain, BeforeValidator(_type_or_formula, json_schema_input_type=_TypedPlain | str)
]
"""Any measure that exists before the optimiser has run."""
AnyMeasure = Annotated[
    _TypedAny, BeforeValidator(_type_or_formula, json_schema_input_type=_TypedAny | str)
]


def _named(measures: dict[str, Measure]) -> dict[str, Measure]:
    for name in measures:
        if not (name.isidentifier() and name.isascii()) or lower(name) in (
            "and",
            "or",
            "not",
            "in",
        ):
            raise ValueError(f"{name} is no name for a formula; use letters, digits and _")
        if lower(name) in (*RESERVED, *OF_THE_SECURITY, *OF_THE_INDEX, *OF_THE_RESULT):
            raise ValueError(f"{name} already means something in a review; choose another name")
    return {lower(n): each.model_copy(update={"name": lower(n)}) for n, each in measures.items()}


Measures = Annotated[dict[str, PlainMeasure], distinct_keys(lower), AfterValidator(_named)]


def calculated(formula: str) -> Calculated:
    return Calculated(type="formula", formula=formula)


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """A name is one of the definition's measures, or else built in, or else a field."""

    measures: Mapping[str, Measure]
    has_regions: bool
    """Without several regions, `region` is free to be a field."""

    def lookup(self, name: str) -> Measure | None:
        """None for a fact that the review itself knows."""
        if name in self.measures:
            return self.measures[name]
        if name in (
            *OF_THE_SECURITY,
            *OF_THE_INDEX,
            *OF_THE_RESULT,
            *["region"] * self.has_regions,
        ):
            return None
        label = f"{name}_field" if name in RESERVED else name
        return BUILT_IN.get(name) or LoadedField.model_construct(
            type="field", name=label, column=name
        )

    def meant(self, measure: Measure) -> Measure:
        """A type that is written alone gives way to the definition's measure of that name."""
        if isinstance(measure, Calculated) and measure.alias and not measure.name:
            return self.lookup(measure.alias) or measure
        is_bare = measure == BUILT_IN.get(measure.label)
        return self.measures.get(measure.label, measure) if is_bare else measure

    def reached(self, measures: Iterable[Measure]) -> Iterator[Measure]:
        """These, and every measure and field that they read."""
        measures = list(measures)
        named = (self.lookup(name) for name in self.names(measures))
        for measure in [*map(self.meant, measures), *filter(None, named)]:
            yield from measure.with_ingredients()

    def names(self, measures: Iterable[Measure]) -> dict[str, Parsed]:
        """Every name that they read, each with a formula in which it stands."""
        found: dict[str, Parsed] = {}
        pending = [each if isinstance(each, Calculated) else self.meant(each) for each in measures]
        while pending:
            if isinstance(measure := pending.pop(), Calculated):
                new = [name for name in parse(measure.formula).names if name not in found]
                found |= dict.fromkeys(new, parse(measure.formula))
                pending += [self.measures[name] for name in new if name in self.measures]
        return found

    def check(self) -> None:
        """Refuses measures that need each other, or that are stacked too deep."""
        depths: dict[str, int] = {}

        def depth(path: tuple[str, ...]) -> int:
            measure = self.measures.get(name := path[-1])
            if name in path[:-1]:
                raise ValueError(f"measures need each other in a circle: {' → '.join(path)}")
            if name not in depths and isinstance(measure, Calculated):
                parsed = parse(measure.formula)
                inner = (depth((*path, each)) for each in parsed.names if len(path) <= DEEPEST)
                depths[name] = parsed.depth + max(inner, default=0)
            return depths.get(name, 0)

        for name in self.measures:
            if depth((name,)) > DEEPEST:
                raise ValueError(f"measures.{name} is more than {DEEPEST} levels deep. Simplify it")
