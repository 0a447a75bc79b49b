"""Reaching a vendor: its address, time-outs and retries."""

import logging
import os
from collections.abc import Callable, Mapping
from typing import TypeVar

import requests
from urllib3 import HTTPResponse, Retry
from urllib3.exceptions import InvalidHeader

from indexsmith.downloads.errors import FetchError, UnknownSeriesError, UnreachableError

TIMEOUT = 30.0
RETRY = Retry(total=2, backoff_factor=4, backoff_jitter=1, retry_after_max=60)
"""Once more at once and once after eight seconds, or when the vendor says to."""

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
    """Around the whole download, not the request: a web page or half a file comes as HTTP 200."""
    retry = RETRY
    while True:
        try:
            return attempt()
        except UnreachableError as error:
            if not retry.total:
                raise
            log.info("%s Trying again.", error)
            retry = retry.increment(error=error)
            try:
                retry.sleep(HTTPResponse(headers={"Retry-After": error.retry_after or "0"}))
            except InvalidHeader:
                retry.sleep()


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
    check_reply(vendor, reply.status_code, text, reply.headers)
    return text


def broken_connection(vendor: str, error: Exception) -> UnreachableError:
    # The error's own text may hold a mirror's or a proxy's password.
    return UnreachableError(f"The connection to {vendor} failed ({type(error).__name__}).")


def check_reply(vendor: str, status: int, text: str, headers: Mapping[str, str | None]) -> None:
    retry_after = headers.get("Retry-After")
    if status == 429:
        raise UnreachableError(f"{vendor} is limiting requests (HTTP 429).", retry_after)
    if status != 200:
        message = f"{vendor} answered with HTTP {status}."
        raise UnreachableError(message, retry_after) if status >= 500 else FetchError(message)
    if not text.strip():
        raise UnreachableError(f"{vendor} sent an empty reply.")
    if text.lstrip().startswith("<"):
        raise UnreachableError(f"{vendor} sent a web page in place of data.")
