"""Damaged files and definitions give a result or a refusal, and never another exception.

Each test tries a few seeded cases. `INDEXSMITH_FUZZ_CASES=20000` makes a real search of it.
"""

import os
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

import indexsmith
from indexsmith import readers
from indexsmith.definitions.catalogue import load_definition
from indexsmith.errors import IndexsmithError
from indexsmith.market.inputs import INPUTS
from indexsmith.readers.headings import SPELLINGS
from tests.indexsmith.readers import test_advice, test_exports, test_vendors

CASES = int(os.environ.get("INDEXSMITH_FUZZ_CASES", "60"))
ODD = [
    *("", " ", "-", ".", "0", "-1", "1e308", "1e-320", "inf", "NaN", "9" * 30, "1,234", "5%", "²"),
    *("2024-02-30", "0001-01-01", "9999-12-31", "2024-03-03T23:00Z", "2024-03-03 25:61+99:99"),
    *("true", "null", "~", "[]", "{}", "[[1]]", "{a: 1}", "*a", "&a x", "!!set", "'", '"', "#"),
    *(
        "\0",
        "\n",
        ";",
        ",",
        "\ufeff",
        "é",
        "日本",
        "GBp",
        "USD",
        "A",
        "100 JPY = ... EUR",
        "x" * 600,
    ),
    *("unit", "UNIT_MULT", "multiplier", "time", "adjusted", "quantity", "title", "millions"),
]
FLAGS = {
    "table": list(INPUTS),
    "id": ["X", "EUR", "EURUSD", "US0003M"],
    "dates": ["dmy", "ymd"],
    "decimal": ["comma", "point"],
    "closes": ["traded", "split-adjusted", "adjusted"],
    "date": ["2024-03-05", "01/02/2024", "soon"],
    "zone": ["Asia/Tokyo", "written"],
}


def damaged(text, words, rng):
    """`text` with a few words replaced, or lines dropped, repeated or cut."""
    for _ in range(rng.randint(0, 3)):
        parts = re.split(r"(\n)" if rng.random() < 0.3 else r"([,;\n]|: |[\[\]{}])", text)
        at = rng.randrange(0, len(parts), 2)
        others = map(rng.choice, (ODD, words, parts))
        parts[at] = rng.choice([*others, parts[at][:-2], "", f"{parts[at]}\n{parts[at]}"])
        text = "".join(parts)
    return text


def file_and_flags(rng):
    samples = [*test_exports.SAMPLES.values(), *test_vendors.SAMPLES.values()]
    known = [(text, options) for text, options, _ in samples if isinstance(text, str)]
    known += [(it[1], test_advice.options_of(it[3])) for it in test_advice.CASES.values()]
    text, options = rng.choice(known)
    text = damaged(text, [word for each in SPELLINGS.values() for word in each[:2]], rng)
    extra = {flag: rng.choice(values) for flag, values in FLAGS.items() if rng.random() < 0.08}
    if rng.random() < 0.2:
        name = rng.choice([*SPELLINGS, "ignore", "times", "per", "EURUSD"])
        extra["column"] = f"{name}={rng.choice(['#1', '#2', '#3', '#4', '#1+#2', 'headings'])}"
    return text, options | extra


def try_file(seed, folder):
    rng = random.Random(seed)
    text, options = file_and_flags(rng)
    path = folder / f"{rng.choice(['X', 'X', 'X', 'prices', 'dividends', 'fields'])}.csv"
    path.write_text(text)
    with suppress(IndexsmithError):
        for name, frame in readers.read(path, **options).items():
            table = INPUTS[name]
            assert frame.drop(columns=list(table.optional)).notna().all(axis=None)
            assert not frame.duplicated(list(table.key)).any()


def try_definition(seed, folder):
    rng = random.Random(seed)
    texts = [path.read_text() for path in sorted(Path(indexsmith.__file__).parent.glob("*/*.yaml"))]
    words = re.findall(r"[\w.-]+", "".join(texts))
    (path := folder / "fuzzed.yaml").write_text(damaged(rng.choice(texts), words, rng))
    with suppress(IndexsmithError):
        assert load_definition(path).id


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("attempt", [try_file, try_definition])
def test_any_input_gives_a_result_or_a_refusal(attempt, tmp_path):
    crashes = {}
    for seed in range(CASES):
        try:
            attempt(seed, tmp_path)
        except Exception as error:
            crashes.setdefault(repr(error)[:80], seed)
    assert not crashes
