"""How much a file may hold: far above real use, and there to make a wrong file fail quickly."""

from indexsmith.errors import DataError

MIB = 2**20

FILE_BYTES = 8192 * MIB
"""As stored, and again once unpacked."""
WORKBOOK_BYTES = 1024 * MIB
"""Unpacked."""
PACKING = 200
"""Market data packs about five to one. Applies once the content is above `SMALL_BYTES`."""
SMALL_BYTES = 64 * MIB
ROWS = 200_000_000
COLUMNS = 20_000
WORKBOOK_CELLS = 50_000_000
HEADER_ROWS = 100
"""The header must be among a file's first rows."""
FOOTER_ROWS = 2000
"""With the empty rows that a workbook keeps for their formats."""
TEXT_LENGTH = 500

YAML_BYTES = MIB
YAML_DEPTH = 32
YAML_VALUES = 100_000
"""Counting an alias as everything that it stands for."""


def check(amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise DataError(
            f"it has more than {limit:,} {unit}, which is the limit. "
            "Check that it is the right file, or split it."
        )


def unpacked_bytes(packed: int, most: int) -> int:
    """How large a file of `packed` bytes may become."""
    return min(most, max(SMALL_BYTES, PACKING * packed))
