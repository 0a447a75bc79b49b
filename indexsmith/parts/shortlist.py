"""One review's record: each stock's measures, and every reason for every exclusion."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats, Integers, Words
from indexsmith.core.lookup import positions
from indexsmith.errors import DataError, listing
from indexsmith.parts.blend import Blend
from indexsmith.parts.evaluation import Evaluation, Values, as_text, is_text, shown
from indexsmith.parts.formula import parse
from indexsmith.parts.measures import Measure
from indexsmith.parts.snapshot import Snapshot, spelling
from indexsmith.parts.vocabulary import OF_THE_SECURITY, RESERVED, Calculated, Vocabulary
from indexsmith.records.signals import EXCLUSIONS, SIGNALS, Signals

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
        self._passing = self.peers.copy()
        self._taken: dict[object, Values] = {}
        self._recorded: dict[str, Floats] = {}
        self._reasons: dict[str, pd.Series] = {}

    @property
    def eligible(self) -> pd.Index:
        return self.ids[self._passing]

    @property
    def losses(self) -> str:
        counts = {screen: len(reasons) for screen, reasons in self._reasons.items()}
        return listing(f"{screen}: {count}" for screen, count in counts.items() if count)

    def exclude(self, screen: str, reasons: pd.Series) -> None:
        earlier = self._reasons.get(screen)
        self._reasons[screen] = reasons if earlier is None else earlier.combine_first(reasons)
        places = self._places(reasons.index)
        self._passing[places[places >= 0]] = False

    def close_screens(self) -> None:
        self.peers = self._passing.copy()

    def record(self, label: str, values: pd.Series) -> None:
        self._record(label, self._aligned(values), self._places(values.index))

    def measure(self, measure: Measure, ids: pd.Index) -> pd.Series:
        """Its values, which are recorded with those of all that it reads."""
        measure, places = self.vocabulary.meant(measure), self._places(ids)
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
        return self._evaluation(formula).numbers()[self._places(ids)]

    def holds(self, formula: str, ids: pd.Index) -> Flags:
        return self._evaluation(formula).condition()[self._places(ids)] == 1

    def groups(self, formula: str, ids: pd.Index, purpose: str) -> tuple[Integers, Words]:
        """Each stock's group, and the groups' names."""
        if formula == "id":
            return np.arange(len(ids)), ids.to_numpy(dtype=object)
        groups, names = pd.factorize(as_text(self._evaluation(formula).values()[self._places(ids)]))
        if (groups < 0).any():
            raise DataError(
                f"On {self.known.day:%F} there is no {formula} for {listing(ids[groups < 0])}, "
                f"which {purpose} needs. Load it, or add the screen has({formula})."
            )
        return groups, names

    def evidence(self, formula: str, ids: pd.Index) -> pd.Series:
        """What a formula read for each stock, in words."""
        places, said = self._places(ids), []
        for name in parse(formula).names:
            which, distinct = pd.factorize(self.named(name, self.peers)[places])
            words = [*(f"{name} is {shown(each)}" for each in distinct.tolist()), f"no {name}"]
            said.append(np.array(words, dtype=object)[which])
        lines = [", ".join(each) for each in zip(*said, strict=True)] if said else "never met"
        return pd.Series(lines, ids, dtype="str")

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

    def signals(self) -> Signals:
        day, labels = self.known.day, sorted(self._recorded)
        values = np.column_stack([self._recorded[label] for label in labels])
        rows, columns = np.nonzero(np.isfinite(values))
        signals = {"id": self.ids[rows], "signal": pd.Index(labels, dtype="str")[columns]}
        signals = pd.DataFrame({"date": day, **signals, "value": values[rows, columns]})
        exclusions = EXCLUSIONS.join(
            pd.DataFrame({"date": day, "id": why.index, "screen": screen, "reason": why.array})
            for screen, why in self._reasons.items()
            if len(why)
        )
        return Signals(SIGNALS.conform(signals), exclusions=exclusions)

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
        self._recorded.setdefault(label, np.full(len(self.ids), np.nan))[places] = values[places]

    def _aligned(self, values: pd.Series) -> Values:
        if pd.api.types.is_numeric_dtype(values):
            padded = np.append(values.to_numpy(dtype=float), np.nan)
        else:
            padded = np.append(values.to_numpy(dtype=object, na_value=None), np.array([None]))
        return (
            padded[:-1] if values.index is self.ids else padded[positions(values.index, self.ids)]
        )

    def _places(self, ids: pd.Index) -> Integers:
        return np.arange(len(ids)) if ids is self.ids else positions(self.ids, ids)
