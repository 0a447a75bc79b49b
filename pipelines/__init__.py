"""Dagster definitions and jobs, and the command line that drives them."""
