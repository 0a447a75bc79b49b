"""Records what the release answers to `program.py`, and the home that it writes.

    python -m tests.release.record

It takes the release from git's history. The recording is committed, so the tests need no history,
and run alike in a shallow clone or an export. Record again only after changing the program.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE = "31c5dff"
REPOSITORY = Path(__file__).parents[2]
ANSWERS = Path(__file__).with_name("answers.json")
FOLDER = Path(__file__).with_name("folder.tar.xz")
"""The user's folder, with its home, as `start_a_home` left it."""


def main():
    packages = ["indexsmith", "assets", "resources", "pipelines"]
    git = subprocess.run(
        ["git", "archive", RELEASE, *packages], cwd=REPOSITORY, stdout=subprocess.PIPE
    )
    if git.returncode:
        sys.exit(f"Recording needs commit {RELEASE}. Clone the repository with its full history.")
    with tempfile.TemporaryDirectory() as release, tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
            archive.extractall(release, filter="data")
        path = os.pathsep.join([release, str(REPOSITORY)])
        script = f"from tests.release.record import record; record({release!r})"
        variables = os.environ | {"PYTHONPATH": path}
        subprocess.run([sys.executable, "-c", script], cwd=folder, env=variables, check=True)


def record(release):
    """Runs with the release first on the path, in an empty folder."""
    from tests.release import program

    assert Path(program.indexsmith.__file__).is_relative_to(release)
    answers = {"start_a_home": program.start_a_home()}
    pack(Path.cwd())
    for part in (program.go_on, program.surface, program.in_python):
        answers[part.__name__] = part()
    answers |= stored_names(Path(release))
    ANSWERS.write_text(json.dumps(answers, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def stored_names(release):
    """What other homes hold: the release's definitions as it stores them, and its settings."""
    from indexsmith.fingerprints import as_json

    from indexsmith.catalogue import load_definition  # Where the release had them.

    definitions = {p.stem: load_definition(p.stem) for p in _shipped(release / "indexsmith")}
    settings = sorted((release / "resources").glob("*.yaml"))
    return {
        "definitions": {name: as_json(d) for name, d in definitions.items()},
        "settings": {path.name: path.read_text() for path in settings},
    }


def pack(folder):
    """From bytes, so that no owner's name comes along."""
    with tarfile.open(FOLDER, "w:xz") as archive:
        for path in sorted(filter(Path.is_file, folder.rglob("*"))):
            content = path.read_bytes()
            assert not any(str(own).encode() in content for own in (REPOSITORY, sys.prefix))
            entry = tarfile.TarInfo(path.relative_to(folder).as_posix())
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def _shipped(library):
    return sorted([*library.glob("builtin/*.yaml"), *library.glob("examples/*.yaml")])


if __name__ == "__main__":
    main()
