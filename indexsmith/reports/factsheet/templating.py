"""The pages' templates, in which text from a user's files stays text."""

from functools import cache

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from indexsmith.reports.explanation.phrases import percent


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": lambda value, *style: "–" if pd.isna(value) else percent(value, *style),  # noqa: RUF001
        "date": lambda date: f"{date.day} {date:%b %Y}",
        "number": lambda value, decimals: f"{value:,.{decimals}f}",
    }
    return environment.get_template(name)
