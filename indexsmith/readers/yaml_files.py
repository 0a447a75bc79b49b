"""YAML as plain data: mappings, lists, text and None.

YAML's own typing reads Norway as false and `0700` as 448. So no scalar is given a type here: the
model that receives it knows which one it needs.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from indexsmith.errors import DataError, DefinitionError
from indexsmith.readers import limits
from indexsmith.readers.cells import tidy
from indexsmith.readers.decoding import UNICODE, WESTERN, to_utf8

_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|timestamp|seq|map)")


def read_yaml(path: Path) -> object:
    try:
        with path.open("rb") as file:
            data = file.read(limits.YAML_BYTES + 1)
        limits.check(len(data), limits.YAML_BYTES, "bytes")
        data, encoding = to_utf8(data)
        text = data.decode().replace("\xa0", " ")  # as pasted from a web page
        return _Builder(yaml.parse(text, yaml.SafeLoader), encoding).document()
    except OSError as error:
        raise DefinitionError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except DataError as error:
        raise DefinitionError(f"{path}: {error}") from error
    except yaml.MarkedYAMLError as error:
        raise DefinitionError(_explain(path, error)) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise DefinitionError(f"{path}, line {line}: remove the control character.") from error


def _explain(path: Path, error: yaml.MarkedYAMLError) -> str:
    where = f"{path}, line {error.problem_mark.line + 1}" if error.problem_mark else str(path)
    if isinstance(error, _RefusalError):
        return f"{where}: {error.problem}"
    began = error.context_mark
    context = f" {error.context} from line {began.line + 1}" if began else ""
    return (
        f"{where}: not valid YAML ({error.problem}{context}). "
        "Indent with spaces, and put quotes around text that has punctuation."
    )


class _RefusalError(yaml.MarkedYAMLError):
    def __init__(self, event: yaml.Event, problem: str) -> None:
        super().__init__(problem=problem)
        self.problem_mark = event.start_mark  # type: ignore[assignment]


class _Builder:
    """Builds values from the parser's events, so that the limits apply before memory is spent."""

    def __init__(self, events: Iterator[yaml.Event], encoding: str) -> None:
        self.events = events
        self.encoding = encoding
        self.anchors: dict[str | None, list[yaml.Event]] = {}
        self.seen: list[yaml.Event] = []
        """Every event so far, with aliases expanded."""
        self.replay: list[yaml.Event] = []

    def document(self) -> object:
        found = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(self._next(), 0)
                if found is not None and value is not None:
                    raise _RefusalError(event, "a second document starts. Give it its own file.")
                found = found if value is None else value
        return found

    def _next(self) -> yaml.Event:
        event = self.replay.pop() if self.replay else next(self.events)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _RefusalError(event, f"*{event.anchor} must come after all that it names.")
            self.replay = self.anchors[event.anchor][::-1]
            return self._next()
        self.seen.append(event)
        if len(self.seen) > limits.YAML_VALUES:
            raise _RefusalError(
                event, f"with its aliases, it passes the limit of {limits.YAML_VALUES:,} values."
            )
        return event

    def _value(self, event: yaml.Event, depth: int) -> object:
        if depth > limits.YAML_DEPTH:
            raise _RefusalError(event, f"nesting passes the limit of {limits.YAML_DEPTH} levels.")
        if (tag := getattr(event, "tag", None)) and not _PLAIN_TAG.fullmatch(tag):
            raise _RefusalError(event, f"a definition is plain data. Remove the tag {tag}.")
        start, replayed = len(self.seen) - 1, bool(self.replay)
        value: object
        if isinstance(event, yaml.ScalarEvent):
            null = event.style is None and not tag and event.value in _NULLS
            value = None if null else self._text(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth + 1)
        if (anchor := getattr(event, "anchor", None)) and not replayed:
            self.anchors[anchor] = self.seen[start:]
        return value

    def _members(self) -> Iterator[yaml.Event]:
        while not isinstance(event := self._next(), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for event in self._members():
            if not isinstance(event, yaml.ScalarEvent):
                raise _RefusalError(event, "a key must be plain text. Put quotes around it.")
            key = self._text(event)
            if key in own:
                raise _RefusalError(event, f"the key {key} appears twice. Keep one of them.")
            value = own[key] = self._value(self._next(), depth)
            if key == "<<":
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise _RefusalError(event, "<< takes a mapping, or a list of mappings.")
                    merged = part | merged
        own.pop("<<", None)
        return merged | own

    def _text(self, event: yaml.ScalarEvent) -> str:
        if self.encoding not in (UNICODE, WESTERN) and not event.value.isascii():
            raise _RefusalError(event, "the encoding of this text is unclear. Save it as UTF-8.")
        return tidy(event.value)
