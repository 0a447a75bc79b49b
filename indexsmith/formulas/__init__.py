"""The arithmetic of an index: per-share effects of actions, and the two level formulas."""
