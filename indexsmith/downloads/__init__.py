"""Free public sources of market data."""

from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.fetching import fetch
from indexsmith.downloads.subscriptions import is_subscribed

__all__ = ["FetchError", "fetch", "is_subscribed"]
