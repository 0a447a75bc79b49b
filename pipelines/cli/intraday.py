"""`indexsmith intraday`."""

import csv
import datetime as dt
import io
import logging
import sys

import click

from indexsmith.errors import DataError, listing
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import DATE
from pipelines.cli.options import DATES, DECIMAL

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("index")
@click.argument("quotes", type=click.File("rb"), default="-")
@click.option("--date", type=DATE, help="The day of the quotes. By default theirs, or else today.")
@DATES
@DECIMAL
def intraday(
    index: str,
    quotes: io.BufferedIOBase,
    date: dt.date | None,
    dates: str | None,
    decimal: str | None,
) -> None:
    """Print indicative levels during the day, as time,level.

    QUOTES has rows of time,id,price, and is standard input if it is left out. The id of an
    exchange rate is its pair, such as EURUSD. Nothing is published or stored.
    """
    from indexsmith.core.settings import day
    from indexsmith.desk.indices import find
    from indexsmith.desk.intraday import open_day
    from indexsmith.readers.quote_stream import read_quotes
    from indexsmith.readers.quotes import Spelling

    home, spelling = HomeFolder.current(), Spelling(dates, decimal)
    definition = find(home, index)
    session = open_day(home, [definition], day(date) if date else None, spelling)
    decimals = definition.on(day(session.date)).level_decimals
    output = csv.writer(sys.stdout, lineterminator="\n")
    for count, (time, levels) in enumerate(session.follow(read_quotes(quotes, spelling))):
        if not count:
            output.writerow(["time", "level"])
        output.writerow([time, f"{levels[definition.id]:.{decimals}f}"])
        sys.stdout.flush()

    if not session.taken:
        raise DataError(f"There was no usable quote of {session.date}.")
    if session.skipped:
        log.warning("Quotes skipped: %d of %d.", session.skipped, session.skipped + session.taken)
    if unquoted := session.unquoted:
        log.warning("Never quoted, and so left as they opened: %s.", listing(unquoted))
