"""What a sensor remembers from one tick to the next."""

import hashlib
from typing import Self

import dagster as dg
from pydantic import BaseModel, ValidationError

BUDGET = 20.0
"""Seconds after which a tick leaves the rest to the next. Dagster allows it sixty."""


class Cursor(BaseModel):
    @classmethod
    def of(cls, context: dg.SensorEvaluationContext) -> Self:
        try:
            return cls.model_validate_json(context.cursor or "{}")
        except ValidationError:  # The UI lets anyone edit it.
            return cls()


def digest(*state: object) -> str:
    return hashlib.sha256(ascii(state).encode()).hexdigest()[:16]
