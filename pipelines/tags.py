"""The tags of our runs, by which sensors find them among everybody else's."""

PREFIX = "indexsmith/"

INDEX_TAG = f"{PREFIX}index"
DELIVERY_TAG = f"{PREFIX}delivery"
"""Marks a run that brings data, after which the indices catch up."""
TASK_TAG = f"{PREFIX}task"
"""Marks a job that is not one index's."""
ATTEMPT_TAG = f"{PREFIX}attempt"
"""A digest of what a run was tried for, so that it is tried only once."""
