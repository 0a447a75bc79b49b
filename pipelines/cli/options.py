"""The flags that several commands share."""

import click

DATES = click.option(
    "--dates",
    type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
    help="The order of day, month and year in dates such as 01/02/2024.",
)
DECIMAL = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"], case_sensitive=False),
    help="The decimal mark in numbers such as 1,234.",
)
TRY = click.option(
    "--try",
    "options",
    metavar="KEY=A,B",
    multiple=True,
    help="Calculate with each value of a setting, such as rebalance.offset=-1,1, and compare them.",
)
COLUMN = click.option(
    "--column",
    metavar="NAME=HEADING",
    multiple=True,
    help="Which heading is which column, as in close=PRC. Can be repeated.",
)
ZONE = click.option(
    "--zone", metavar="ZONE", help="The market's time zone, for dates that come with a time."
)
