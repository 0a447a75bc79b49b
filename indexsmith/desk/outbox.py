"""Alerts on their way to the webhook. They wait in the home, so an outage loses none."""

import json
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from indexsmith.desk import webhook
from indexsmith.store.database import replace_file
from indexsmith.store.home import HomeFolder

TRIES = 10
"""An alert gets one try for each call of `deliver`, which so never sleeps."""


class Outbox:
    def __init__(self, home: HomeFolder) -> None:
        self._folder = home.path / "outbox"

    def put(self, alert: Mapping[str, str | None]) -> None:
        if webhook.is_set():
            self._keep(self._folder / f"{time.time_ns()}.json", alert, tries=0)

    def deliver(self) -> Iterator[str]:
        """Post the alerts in order, and say what went wrong."""
        stop = time.monotonic() + webhook.TIMEOUT
        for path in sorted(self._folder.glob("[0-9]*.json")) if webhook.is_set() else ():
            if time.monotonic() > stop:
                return
            kept = json.loads(path.read_bytes())
            try:
                webhook.post(kept["alert"])
            except webhook.WebhookError as error:
                tries = kept["tries"] + 1
                yield f"{error} That was try {tries} of {TRIES}."
                if tries < TRIES:
                    return self._keep(path, kept["alert"], tries)
            path.unlink(missing_ok=True)

    def _keep(self, path: Path, alert: Mapping[str, str | None], tries: int) -> None:
        replace_file(path, json.dumps({"alert": alert, "tries": tries}).encode())
