"""The methods that a definition can name. Each is a kind of `Definition`."""

import inspect
from importlib.metadata import entry_points

from indexsmith.core.settings import lower
from indexsmith.errors import DefinitionError, listing, misspelt
from indexsmith.methods.basket import Basket
from indexsmith.methods.dynamic_allocation import DynamicAllocation
from indexsmith.methods.external import Method
from indexsmith.methods.factor_rotation import FactorRotation
from indexsmith.methods.risk_switch import RiskSwitch
from indexsmith.methods.selection import Selection
from indexsmith.stages.definition import Definition

ENTRY_POINTS = "indexsmith.methods"

METHODS: dict[str, type[Definition]] = {
    "basket": Basket,
    "dynamic_allocation": DynamicAllocation,
    "factor_rotation": FactorRotation,
    "risk_switch": RiskSwitch,
    "selection": Selection,
}


def method_names() -> list[str]:
    installed = {entry.name.lower() for entry in entry_points(group=ENTRY_POINTS)}
    return sorted(installed.union(METHODS))


def method_named(word: object) -> type[Definition]:
    """Another package's code is imported only when named, and cannot replace a built-in method."""
    name = lower(word)
    if isinstance(name, str) and name in METHODS:
        return METHODS[name]
    entries = {e.value: e for e in entry_points(group=ENTRY_POINTS) if e.name.lower() == name}
    if not entries:
        names = method_names()
        raise DefinitionError(f"method must be one of {', '.join(names)}.{misspelt(name, names)}")
    if len(entries) > 1:
        raise DefinitionError(
            f"The method {name} is supplied by {listing(sorted(entries))}. Uninstall all but one."
        )
    ((target, entry),) = entries.items()
    try:
        method = entry.load()
    except Exception as error:
        raise DefinitionError(
            f"The method {name} cannot be loaded from {target}: {error!r}. Reinstall its package."
        ) from error
    if not (inspect.isclass(method) and issubclass(method, Method)) or inspect.isabstract(method):
        raise DefinitionError(
            f"The method {name}, {target}, must be a subclass of indexsmith.Method with `weigh`."
        )
    return method
