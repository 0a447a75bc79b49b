import pytest
from openpyxl import Workbook

from indexsmith import readers
from indexsmith.errors import DataError


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def rows():
    """Reads files, and gives each table's rows as tuples without their blank cells."""

    def rows(paths, **options):
        return {
            name: [
                tuple(f"{cell:%F}" if hasattr(cell, "year") else cell for cell in row.dropna())
                for _, row in frame.iterrows()
            ]
            for name, frame in readers.read(paths, **options).items()
        }

    return rows


@pytest.fixture
def refusal():
    def refusal(paths, **options):
        with pytest.raises(DataError) as caught:
            readers.read(paths, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def export(write):
    """Writes a vendor's file: a workbook from a list of rows, or else CSV."""

    def export(content):
        if not isinstance(content, list):
            return write("export.csv", content)
        book = Workbook()
        for row in content:
            book.active.append(row)
        book.save(path := write("export.xlsx", ""))
        return path

    return export
