"""The address that alerts are posted to. It is a secret, so no message repeats it."""

import os
from collections.abc import Mapping

import requests

from indexsmith.errors import IndexsmithError

VARIABLE = "INDEXSMITH_WEBHOOK_URL"
TIMEOUT = 10.0


class WebhookError(IndexsmithError):
    """An alert was not taken."""


def is_set() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())


def post(alert: Mapping[str, str | None]) -> None:
    address = os.environ[VARIABLE].strip()
    try:
        # Streamed, so that a reply's body is never waited for.
        with requests.post(
            address, json=dict(alert), timeout=TIMEOUT, allow_redirects=False, stream=True
        ) as reply:
            if 200 <= reply.status_code < 300:
                return
            fault = f"answered with HTTP {reply.status_code}"
    except (requests.RequestException, ValueError) as error:
        fault = f"could not be reached ({type(error).__name__})"
    raise WebhookError(f"The webhook {fault}. Check {VARIABLE} and the service behind it.")
