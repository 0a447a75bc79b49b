"""Free public sources of market data."""

from resources.sources.errors import FetchError
from resources.sources.fetching import fetch
from resources.sources.subscriptions import is_subscribed

__all__ = ["FetchError", "fetch", "is_subscribed"]
