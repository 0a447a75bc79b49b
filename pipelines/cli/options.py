"""The flags that settle an ambiguous file, wherever one is read."""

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
