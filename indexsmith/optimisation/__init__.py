"""Solvers for long-only portfolios. They know nothing of indices."""
