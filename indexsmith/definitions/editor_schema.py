"""The JSON Schema of a definition as people write it: with shorthands and `extends`."""

import ast
import inspect
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from indexsmith.core.settings import Settings
from indexsmith.stages.definition import Definition

EXTENDS = {"type": "string", "description": "The id or path of a definition to inherit keys from."}


def schema_of(methods: Mapping[str, type[Definition]]) -> dict[str, Any]:
    references, shared = models_json_schema(
        [(method, "validation") for method in methods.values()], schema_generator=_WithShorthands
    )
    named = {name: references[method, "validation"] for name, method in methods.items()}
    for model in (shared["$defs"][each["$ref"].rpartition("/")[2]] for each in named.values()):
        model["properties"] |= {"extends": EXTENDS}
        model["properties"]["indices"]["additionalProperties"] = {
            "anyOf": [{"type": "string"}, {"$ref": "#"}]
        }
        model["anyOf"] = [{"required": model.pop("required")}, {"required": ["extends"]}]
    by_method = [
        {"if": {"required": ["method"], "properties": {"method": {"const": name}}}, "then": keys}
        for name, keys in named.items()
    ]
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "An indexsmith index definition",
        "type": "object",
        "properties": {"method": {"enum": list(methods)}},
        "if": {"required": ["method"]},
        "then": {"allOf": by_method},
        # The method is in another file, so any method's keys will do.
        "else": {"required": ["extends"], "anyOf": list(named.values())},
        **shared,
    }


class _WithShorthands(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        spelled_out, words = super().model_schema(schema), schema["cls"].WORDS
        for key, text in _key_docstrings(schema["cls"]):
            if key in spelled_out["properties"]:
                spelled_out["properties"][key]["description"] = text
        if words is None:
            return spelled_out
        return {"anyOf": [{"enum": list(words)} if words else {"type": "string"}, spelled_out]}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        choices = [self.generate_inner(choice) for choice in schema["choices"].values()]
        named_alone = [{"enum": list(schema["choices"])}] * (schema["discriminator"] == "type")
        return {"anyOf": [*named_alone, *choices]}


def _key_docstrings(model: type[Settings]) -> Iterator[tuple[str, str]]:
    """Pydantic could read them, but would do so at every start, for a quarter of a second."""
    for each in (each for each in reversed(model.__mro__) if issubclass(each, Settings)):
        with suppress(OSError, TypeError):  # A class of a notebook has no source.
            [written] = ast.parse(textwrap.dedent(inspect.getsource(each))).body
            for lines in pairwise(ast.iter_child_nodes(written)):
                match lines:
                    case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        field = model.model_fields.get(key)
                        yield (field and field.alias) or key, inspect.cleandoc(text)
