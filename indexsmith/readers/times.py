"""Times of day beside dates.

A market's midnight, written in UTC, falls on the day before for any market east of Greenwich.
Nothing in a file says which market that is, so such stamps are refused until `--zone` does.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.readers.cells import Column
from indexsmith.readers.findings import Place
from indexsmith.readers.options import AS_WRITTEN

_CLOCK = re.compile(
    r"(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?: ?([ap])m)?"
    r" ?(z|[a-z]{3,4})? ?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_MIDNIGHTS = {
    time(11): "Pacific/Auckland",
    time(12): "Pacific/Auckland",
    time(13): "Australia/Sydney",
    time(14): "Australia/Sydney",
    time(15): "Asia/Tokyo",
    time(16): "Asia/Hong_Kong",
    time(17): "Asia/Bangkok",
    time(18, 30): "Asia/Kolkata",
    time(22): "Europe/Berlin",
    time(23): "Europe/Berlin",
}
"""In UTC. 20:00 and 21:00 are far more often New York's close than the Gulf's midnight."""
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def stamp(day: date, cell: str) -> datetime | None:
    """The moment in a cell. None if it has no time, or midnight, which only marks a date."""
    if ":" not in cell or not (found := _CLOCK.search(cell.strip().lower())):
        return None
    hour, minute, second, half, name, sign, hours, minutes = found.groups()
    hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    in_utc = name in ("z", "utc", "gmt")
    if (name and not (in_utc or sign)) or not (hour or int(minute) or int(second or 0)):
        return None  # `EST` and its like are local already
    try:
        zone = timezone(-offset if sign == "-" else offset) if sign or in_utc else None
        return datetime.combine(day, time(hour, int(minute), int(second or 0)), zone)
    except ValueError:
        return None


def day_in(zone: str, moment: datetime) -> date:
    """A time without an offset is taken to be in UTC."""
    if zone == AS_WRITTEN:
        return moment.date()
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(ZoneInfo(zone)).date()


def on_the_quarter(timestamps: Column) -> list[datetime]:
    """The distinct timestamps that could be a midnight somewhere."""
    moments = pc.unique(timestamps.cast(pa.timestamp("s", timestamps.type.tz), safe=False))
    return moments.filter(moments.cast(pa.int64()).to_numpy() % 900 == 0).to_pylist()


def check(name: str, moments: Iterable[datetime], place: Place) -> None:
    """Refuse times that may be the midnight with which the next day begins somewhere else."""
    by_time: dict[tuple[time, timedelta | None], dict[int, datetime]] = {}
    for moment in moments:
        if moment.hour >= 11 and not (moment.minute % 15 or moment.second):
            weekdays = by_time.setdefault((moment.time(), moment.utcoffset()), {})
            weekdays.setdefault(moment.weekday(), moment)
    for (clock, offset), weekdays in by_time.items():
        usual = clock in _MIDNIGHTS if offset == timedelta() else not offset and clock == time(23)
        weekend = weekdays.get(_SUNDAY) or weekdays.get(_SATURDAY)
        # Moved a day back, a week has a Sunday and no Friday.
        if (usual and _SUNDAY in weekdays) if _FRIDAY in weekdays else (usual or weekend):
            moment = weekend or next(iter(weekdays.values()))
            place.fault(
                f"{name} {moment}, a {moment:%A}, may be the next day's midnight in the market's "
                f"own time. Pass that zone, as in --zone {_MIDNIGHTS.get(clock, 'Europe/Berlin')}, "
                f"or --zone {AS_WRITTEN} if the dates are right as they stand."
            )
            return
