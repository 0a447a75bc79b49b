"""The released address of `json_schema`."""

from indexsmith.definitions.catalogue import json_schema

__all__ = ["json_schema"]
