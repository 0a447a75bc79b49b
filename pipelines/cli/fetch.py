"""`indexsmith fetch`."""

import click

from indexsmith.store.home import HomeFolder


@click.command()
@click.argument("names", metavar="INDEX...", nargs=-1, required=True)
def fetch(names: tuple[str, ...]) -> None:
    """Download what indices need from free public sources.

    Prices, dividends and splits come from Yahoo, rates from FRED, FX from the ECB and VIX from
    Cboe. Stated proxies stand in for licensed series. Rows that you loaded are never replaced.
    From now on, the schedules of these indices download too.
    """
    from indexsmith import downloads
    from indexsmith.desk.indices import find

    home = HomeFolder.current()
    refusals = []
    for definition in [find(home, name) for name in dict.fromkeys(names)]:
        try:
            downloads.fetch(home, definition)
        except downloads.FetchError as refusal:
            refusals.append(str(refusal))
    if refusals:
        raise downloads.FetchError("\n".join(refusals))
