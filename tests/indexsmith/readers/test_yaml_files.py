import pytest

from indexsmith.errors import DefinitionError
from indexsmith.readers import read_yaml

TEXT = "# Ours\nname: Société\nweights:\n  A: 60\n  B: 40\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_usual_encoding(write, encoding, ending):
    path = write("a.yaml", TEXT.replace("\n", ending).encode(encoding))
    assert read_yaml(path) == {"name": "Société", "weights": {"A": "60", "B": "40"}}


@pytest.mark.parametrize("word", ["NO", "ON", "Y", "0700", "1e3", "1234", "16:30", "true"])
def test_scalars_stay_as_written(write, word):
    assert read_yaml(write("a.yaml", f"{word}: [{word}]")) == {word: [word]}


def test_only_an_unquoted_value_is_null(write):
    path = write("a.yaml", "a:\nb: null\nc: 'null'\nNULL: 1")
    assert read_yaml(path) == {"a": None, "b": None, "c": "null", "NULL": "1"}


def test_aliases_and_merges(write):
    text = "a: &x {p: &y 1, q: [2]}\nb: {<<: *x, p: 3}\nc: &z [*x, *y]\nd: *z"
    first = {"p": "1", "q": ["2"]}
    assert read_yaml(write("a.yaml", text)) == {
        "a": first,
        "b": {"p": "3", "q": ["2"]},
        "c": [first, "1"],
        "d": [first, "1"],
    }


SWELLING = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))
FAULTS = {
    "line 3: the key A appears twice": "w:\n  A: 1\n  'A': 2",
    "line 2: not valid YAML": "a:\n\tb: 1",
    "line 1: a definition is plain data": "a: !!python/name:int ''",
    "line 2: a second document": "a: 1\n---\nb: 2",
    "line 1: a key must be plain text": "[a]: 1",
    "line 2: remove the control character": "a: 1\nb: \x07",
    "must come after": "a: &x [*x]",
    "limit of 32 levels": "[" * 5000,
    "limit of 100,000 values": SWELLING,
    "more than 1,048,576 bytes": "#" * 2_000_000,
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(write, message):
    with pytest.raises(DefinitionError, match=rf"a\.yaml.*{message}"):
        read_yaml(write("a.yaml", FAULTS[message]))


def test_absent_file(tmp_path):
    with pytest.raises(DefinitionError, match="Cannot read"):
        read_yaml(tmp_path / "a.yaml")
