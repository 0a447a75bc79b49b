"""A seeded, made-up market on which every built-in index can be calculated."""

from indexsmith.simulation.scenarios import DEMO, FULL, TINY, Scenario
from indexsmith.simulation.tables import simulate

__all__ = ["DEMO", "FULL", "TINY", "Scenario", "simulate"]
