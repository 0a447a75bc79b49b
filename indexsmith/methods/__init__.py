"""The methods that a definition can name. Each is a kind of `Definition`."""

from indexsmith.definition import Definition
from indexsmith.methods.basket import Basket
from indexsmith.methods.dynamic_allocation import DynamicAllocation
from indexsmith.methods.factor_rotation import FactorRotation
from indexsmith.methods.risk_switch import RiskSwitch
from indexsmith.methods.selection import Selection

METHODS: dict[str, type[Definition]] = {
    "basket": Basket,
    "dynamic_allocation": DynamicAllocation,
    "factor_rotation": FactorRotation,
    "risk_switch": RiskSwitch,
    "selection": Selection,
}
