"""Prints constraints that hold each dependency to the lowest version that pyproject.toml allows.

What they depend on in turn keeps its pin in constraints.txt.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
DECIDED_BY_OTHERS = re.compile(r"dagster|grpcio|protobuf|pydantic-core|sparsediffpy")
"""Dagster, pydantic and cvxpy each require exact releases of their own parts, or cap them."""


def name_of(requirement: str) -> str:
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
pins = {
    name_of(line): line
    for line in (ROOT / "constraints.txt").read_text().splitlines()
    if "==" in line and not DECIDED_BY_OTHERS.match(name_of(line))
}
for requirement in project["dependencies"]:
    if not (bound := re.search(r">=([\w.]+)", requirement)):
        raise SystemExit(f"Give {requirement} a lower bound in pyproject.toml.")
    pins[name_of(requirement)] = f"{name_of(requirement)}=={bound[1]}"
print(*pins.values(), sep="\n")
