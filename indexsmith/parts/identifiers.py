"""The codes by which others know an index."""

import re
from typing import Annotated

from pydantic import AfterValidator

from indexsmith.core.settings import Id, Settings


def _isin(text: str) -> str:
    code = text.replace(" ", "").upper()
    if not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", code):
        raise ValueError(f"{text} is no ISIN: two letters, nine letters or digits, and a digit")
    # ISO 6166: letters become 10 to 35, and the digits must then pass Luhn's test.
    digits = "".join(str(int(each, 36)) for each in code)[::-1]
    if sum(sum(divmod(int(each) * (1 + at % 2), 10)) for at, each in enumerate(digits)) % 10:
        raise ValueError(f"the check digit of {text} does not fit; look for a mistyped character")
    return code


class Identifiers(Settings):
    isin: Annotated[Id, AfterValidator(_isin)] | None = None
    ric: Id | None = None
    ticker: Id | None = None
