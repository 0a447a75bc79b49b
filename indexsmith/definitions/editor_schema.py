"""The JSON Schema of a definition as people write it: with shorthands and `extends`."""

from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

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
        if words is None:
            return spelled_out
        return {"anyOf": [{"enum": list(words)} if words else {"type": "string"}, spelled_out]}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        choices = [self.generate_inner(choice) for choice in schema["choices"].values()]
        named_alone = [{"enum": list(schema["choices"])}] * (schema["discriminator"] == "type")
        return {"anyOf": [*named_alone, *choices]}
