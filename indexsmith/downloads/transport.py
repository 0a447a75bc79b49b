"""Reaching a vendor: its address, time-outs and retries."""

import logging
import os
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

import requests

from indexsmith.downloads.errors import FetchError, UnknownSeriesError, UnreachableError

TIMEOUT = 30.0
PAUSES = (2.0, 8.0)
"""Seconds before each further try."""

T = TypeVar("T")

log = logging.getLogger("indexsmith")


def mirror(vendor: str) -> str | None:
    """The address that the user has put in place of the vendor's."""
    variable = f"INDEXSMITH_{vendor.upper()}_URL"
    address = os.environ.get(variable, "").strip().rstrip("/")
    if address and not address.startswith(("http://", "https://")):
        raise FetchError(f"{variable} must begin with http:// or https://. Correct or unset it.")
    return address or None


def retried(attempt: Callable[[], T]) -> T:
    for pause in PAUSES:
        try:
            return attempt()
        except UnreachableError as error:
            log.info("%s Trying again in %g s.", error, pause)
            time.sleep(pause)
    return attempt()


def get_text(vendor: str, address: str, path: str, query: Mapping[str, str] | None = None) -> str:
    try:
        reply = requests.get((mirror(vendor) or address) + path, query, timeout=TIMEOUT)
    except requests.Timeout:
        raise UnreachableError(f"{vendor} did not answer within {TIMEOUT:g} s.") from None
    except requests.RequestException as error:
        raise broken_connection(vendor, error) from error
    if reply.status_code == 404:
        raise UnknownSeriesError(f"{vendor} has no such series.")
    text = reply.content.decode("utf-8-sig", errors="replace")
    check_reply(vendor, reply.status_code, text)
    return text


def broken_connection(vendor: str, error: Exception) -> UnreachableError:
    # The error's own text may hold a mirror's or a proxy's password.
    return UnreachableError(f"The connection to {vendor} failed ({type(error).__name__}).")


def check_reply(vendor: str, status: int, text: str) -> None:
    if status == 429:
        raise UnreachableError(f"{vendor} is limiting requests (HTTP 429).")
    if status != 200:
        kind = UnreachableError if status >= 500 else FetchError
        raise kind(f"{vendor} answered with HTTP {status}.")
    if not text.strip():
        raise UnreachableError(f"{vendor} sent an empty reply.")
    if text.lstrip().startswith("<"):
        raise UnreachableError(f"{vendor} sent a web page in place of data.")
