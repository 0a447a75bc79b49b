"""Dagster assets and checks: one thin file per stage, built from a definition."""
