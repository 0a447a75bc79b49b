"""Free public sources of market data."""

from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.fetching import fetch, lateness
from indexsmith.downloads.series import SETTLING
from indexsmith.downloads.subscriptions import is_subscribed

__all__ = ["SETTLING", "FetchError", "fetch", "is_subscribed", "lateness"]
