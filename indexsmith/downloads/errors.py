"""Why a download gave nothing."""

from indexsmith.errors import DataError


class FetchError(DataError):
    """A series cannot be downloaded, or what came cannot be trusted."""


class UnknownSeriesError(FetchError):
    """The vendor has no series of that name."""


class UnreachableError(FetchError):
    """The vendor is down, slow or turning requests away, so another try may succeed."""

    def __init__(self, message: str, retry_after: str | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after
        """The vendor's header that says when."""
