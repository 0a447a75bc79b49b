"""How the exposure that earned a day's return was arrived at."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.parts.overlays import Exposure, VolatilityTarget
from indexsmith.reports.explanation.attribution import overlays_of
from indexsmith.reports.explanation.layout import prose, section
from indexsmith.reports.explanation.phrases import percent, rate
from indexsmith.stages.chain import Chain


def exposure_sections(chain: Chain, day: Day) -> Iterator[list[str]]:
    for layer in overlays_of(chain).on(day) if day > chain.definition.start_day else ():
        overlay, signals = layer.overlay, layer.signals
        if not isinstance(overlay, Exposure) or signals is None or layer.inputs is None:
            continue
        settings = overlay.settings(signals.index, signals, layer.inputs)[:day].dropna()
        earlier = settings[settings.index < day]
        set_on, set_to = earlier.index[-1], earlier.iloc[-1]
        working = percent(layer.terms.on(day).exposure)
        if set_on < chain.definition.business_days.shift(day, -1):
            working += f", drifted from the {percent(set_to)} that was set on {set_on:%F}"
        if isinstance(overlay, VolatilityTarget):
            working += f": {_targeted(overlay, signals[:set_on], set_to)}"
        elif overlay.reset is None:
            working += ", set again at each close"
        tomorrow = f" The next day's is {percent(settings.iloc[-1])}." * (day in settings.index)
        yield section("Exposure", prose(f"{working}.{tomorrow}"))


def _targeted(overlay: VolatilityTarget, signals: pd.DataFrame, set_to: float) -> str:
    """`signals` end on the day on which the exposure was set."""
    realised = signals["realised_volatility"].dropna()
    read = realised.iloc[: len(realised) - overlay.lag][-overlay.highest_of :]
    working = (
        f"the target of {rate(overlay.target)} "
        f"over a realised volatility of {percent(read.max())} on {read.idxmax():%F}"
    )
    if len(overlay.measures) > 1:
        measured = signals.loc[read.idxmax(), [each.signal for each in overlay.measures]]
        measured.index = measured.index.str.removesuffix("_volatility").str.replace("_", " ")
        working += f" ({', '.join(f'{name}: {percent(v)}' for name, v in measured.items())})"
    working += f", the highest of {len(read)} days" * (len(read) > 1)
    working += f", at least {rate(overlay.min_exposure)}" * bool(overlay.min_exposure)
    working += f", and at most {rate(overlay.max_exposure)}"
    wanted = overlay.wanted(realised).iloc[-1]
    if percent(wanted) == percent(set_to):
        return working
    if overlay.band:
        return f"{working}, gives {percent(wanted)}, within the band of {rate(overlay.band)}"
    return f"{working}, gives {percent(wanted)}, but it was set on data that was corrected later"
