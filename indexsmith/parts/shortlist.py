"""One review's record: each stock's measures, and every reason for every exclusion."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats, Integers, Words
from indexsmith.core.lookup import positions
from indexsmith.errors import DataError, listing
from indexsmith.parts.blend import Blend
from indexsmith.parts.evaluation import Evaluation, Values, as_text, is_text
from indexsmith.parts.evidence import Evidence, Reasons, in_words
from indexsmith.parts.formula import parse
from indexsmith.parts.measures import Measure
from indexsmith.parts.snapshot import Snapshot, spelling
from indexsmith.parts.vocabulary import OF_THE_SECURITY, RESERVED, Calculated, Vocabulary

Fact = Callable[[], pd.Series]


class Shortlist:
    def __init__(
        self, ids: pd.Index, known: Snapshot, vocabulary: Vocabulary, facts: Mapping[str, Fact]
    ) -> None:
        """`ids` are in order. `facts` give, by id, what the index itself knows of them."""
        self.ids, self.known, self.vocabulary, self.facts = ids, known, vocabulary, dict(facts)
        self.peers = np.ones(len(ids), dtype=bool)
        """Whom a formula sees: the universe, and later the stocks that passed the screens."""
        self.is_ranked = False
        self.evidence = Evidence(known.day, ids)
        self._passing = self.peers.copy()
        self._taken: dict[object, Values] = {}
        self._eligible: pd.Index | None = ids
        self._found = [(ids, np.arange(len(ids)))]

    @property
    def eligible(self) -> pd.Index:
        if self._eligible is None:
            self._eligible = self.part(self.ids, self._passing)
        return self._eligible

    def part(self, ids: pd.Index, which: Flags | Integers) -> pd.Index:
        """`ids[which]`, whose places then need no looking up."""
        self._found.append((ids[which], self.places(ids)[which]))
        return self._found[-1][0]

    def places(self, ids: pd.Index) -> Integers:
        """Where they are among all, or -1. A review asks about the same few lists many times."""
        for known, places in self._found:
            if known is ids or (len(known) == len(ids) and known.equals(ids)):
                return places
        self._found.append((ids, positions(self.ids, ids)))
        return self._found[-1][1]

    @property
    def losses(self) -> str:
        counts = {screen: len(reasons) for screen, reasons in self.evidence.reasons().items()}
        return listing(f"{screen}: {count}" for screen, count in counts.items() if count)

    def exclude(self, screen: str, reasons: pd.Series) -> None:
        self._exclude(screen, reasons.index, lambda: reasons)

    def exclude_unless(self, formula: str, ids: pd.Index) -> None:
        """The reason is what the formula read."""
        failing = self.part(ids, ~self.holds(formula, ids))
        places = self.places(failing)
        read = {name: self.named(name, self.peers)[places] for name in parse(formula).names}
        self._exclude(formula, failing, partial(in_words, read, failing))

    def close_screens(self) -> None:
        self.peers = self._passing.copy()

    def record(self, label: str, values: pd.Series) -> None:
        self._record(label, self._aligned(values), self.places(values.index))

    def measure(self, measure: Measure, ids: pd.Index) -> pd.Series:
        """Its values, which are recorded with those of all that it reads."""
        measure, places = self.vocabulary.meant(measure), self.places(ids)
        values = self._values(measure, self.peers, places)
        if is_text(values):
            formula = measure.formula if isinstance(measure, Calculated) else measure.label
            values = self._evaluation(formula).numbers()
        return pd.Series(values[places], ids, name=measure.label)

    def afresh(self, measure: Measure, ids: pd.Index) -> pd.Series:
        """Among these stocks alone and unrecorded, unless it is a formula or has a name."""
        if self.vocabulary.meant(measure) is measure and not isinstance(measure, Calculated):
            return measure.of(ids, self.known)
        return self.measure(measure, ids)

    def numbers(self, formula: str, ids: pd.Index) -> Floats:
        return self._evaluation(formula).numbers()[self.places(ids)]

    def holds(self, formula: str, ids: pd.Index) -> Flags:
        return self._evaluation(formula).condition()[self.places(ids)] == 1

    def groups(self, formula: str, ids: pd.Index, purpose: str) -> tuple[Integers, Words]:
        """Each stock's group, and the groups' names."""
        if formula == "id":
            return np.arange(len(ids)), ids.to_numpy(dtype=object)
        groups, names = pd.factorize(as_text(self._evaluation(formula).values()[self.places(ids)]))
        if (groups < 0).any():
            raise DataError(
                f"On {self.known.day:%F} there is no {formula} for {listing(ids[groups < 0])}, "
                f"which {purpose} needs. Load it, or add the screen has({formula})."
            )
        return groups, names

    def named(self, name: str, peers: Flags) -> Values:
        if measure := self.vocabulary.lookup(name):
            return self._values(measure, peers, np.flatnonzero(peers))
        if name not in self._taken:
            self._taken[name] = self._aligned(self._fact(name))
        if name.endswith("_weight"):
            self._record(name, self._taken[name], np.flatnonzero(self._taken[name] > 0))
        return self._taken[name]

    def spelling(self, formula: str) -> Callable[[str], str]:
        measure = self.vocabulary.measures.get(formula.lower())
        if isinstance(measure, Calculated):
            return self.spelling(measure.formula)
        return spelling if formula.lower() == "sector" else str.casefold

    def _exclude(self, screen: str, ids: pd.Index, reasons: Reasons) -> None:
        if len(ids):
            self.evidence.exclusions.append((screen, reasons))
            places, self._eligible = self.places(ids), None
            self._passing[places[places >= 0]] = False

    def _values(self, measure: Measure, peers: Flags, places: Integers) -> Values:
        """For all stocks. Only a formula is taken again when the peers have changed."""
        if isinstance(measure, Calculated):
            key: object = (measure.formula, peers.tobytes())
            if key not in self._taken:
                self._taken[key] = Evaluation(parse(measure.formula), self, peers).values()
        else:
            *ingredients, _ = measure.with_ingredients()
            for each in ingredients:
                self._values(each, peers, places)
            if (key := (measure.label,)) not in self._taken:
                among = self.ids[places] if isinstance(measure, Blend) else self.ids
                self._taken[key] = self._aligned(measure.of(among, self.known))
        if peers is self.peers and not is_text(self._taken[key]) and measure.label not in RESERVED:
            self._record(measure.label, self._taken[key], places)
        return self._taken[key]

    def _fact(self, name: str) -> pd.Series:
        if name not in OF_THE_SECURITY:
            return self.facts[name]()
        if name == "id":
            return self.ids.to_series()
        return self.known.sectors if name == "sector" else self.known.securities[name]

    def _evaluation(self, formula: str) -> Evaluation:
        return Evaluation(parse(formula), self, self.peers)

    def _record(self, label: str, values: Floats, places: Integers) -> None:
        if label not in (recorded := self.evidence.values):
            recorded[label] = np.full(len(self.ids), np.nan)
        recorded[label][places] = values[places]

    def _aligned(self, values: pd.Series) -> Values:
        kind, blank = (float, np.nan) if pd.api.types.is_numeric_dtype(values) else (object, None)
        aligned = np.full(len(self.ids) + 1, blank, dtype=kind)  # The last is for all others.
        aligned[self.places(values.index)] = values.to_numpy(dtype=kind, na_value=blank)
        return aligned[:-1]
