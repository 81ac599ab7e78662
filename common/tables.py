"""Reads a table of a user's file into a struct, with errors that name the key and a remedy."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import inspect

from .errors import DispdError
from .text import suggestion

Table = Mapping[str, Any]
Coordinate = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Positive = Annotated[float, msgspec.Meta(gt=0, le=1e6)]

_Struct = TypeVar("_Struct", bound=msgspec.Struct)
_Choice = TypeVar("_Choice")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Adds a file or a key to any DispdError raised inside."""
    try:
        yield
    except DispdError as error:
        raise error.within(place) from None


def read_table(table: Table, struct: type[_Struct]) -> _Struct:
    fields = {field.encode_name: field for field in msgspec.structs.fields(struct)}
    for key in table:
        if key not in fields:
            raise DispdError(f'unknown key "{key}"', suggestion(key, fields))
    values = {}
    for key, field in fields.items():
        if key in table:
            values[field.name] = _read_value(key, table[key], field.type)
        elif field.required:
            raise DispdError(f'the key "{key}" is missing', f"Add it: {_wanted(inspect.type_info(field.type))}.")
    return struct(**values)


def choose(table: Table, key: str, choices: Mapping[str, _Choice]) -> _Choice:
    """The entry that a table's `kind`, or a key like it, names."""
    if key not in table:
        raise DispdError(f'the key "{key}" is missing', suggestion("", choices))
    if (name := in_any_case(str(table[key]), choices)) not in choices:
        raise DispdError(f'unknown {key} "{name}"', suggestion(name, choices))
    return choices[name]


def in_any_case(word: str, choices: Collection[str]) -> str:
    """The one choice that differs from a word only in letter case or outer spaces, or else the word."""
    twins = [choice for choice in choices if choice.casefold() == word.strip().casefold()]
    return twins[0] if len(twins) == 1 and word not in choices else word


def _read_value(key: str, value: Any, annotation: Any) -> Any:
    info = inspect.type_info(annotation)
    options = info.types if isinstance(info, inspect.UnionType) else (info,)
    for option in options:
        if isinstance(option, inspect.StructType) and isinstance(value, dict):
            with within(key):
                return read_table(value, option.cls)
    literals = [value for option in options if isinstance(option, inspect.LiteralType) for value in option.values]
    words = [word for word in literals if isinstance(word, str)]
    if _finite(value):
        with suppress(msgspec.ValidationError):
            return msgspec.convert(in_any_case(value, words) if isinstance(value, str) else _whole(value), annotation)
    remedy = f"Make it {_wanted(info)}."
    lengths = [len(option.item_types) for option in options if isinstance(option, inspect.TupleType)]
    if lengths and isinstance(value, list) and len(value) > lengths[0] and all(type(item) is int for item in value):
        remedy += " If those are decimal commas, write points, as in 0.5."
    if words and isinstance(value, str) and (guess := suggestion(value, words)).endswith("?"):
        remedy = guess
    raise DispdError(f"{key} cannot be {_shown(value)}", remedy)


def _whole(value: Any) -> Any:
    """1920.0 serves as a whole number, and a whole number serves wherever a float does."""
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    text = f'"{value}"' if isinstance(value, str) else re.sub("True|False", lambda word: word[0].lower(), str(value))
    return text if len(text) <= 60 else text[:59] + "…"


def _wanted(info: inspect.Type) -> str:
    """A type in a user's words."""
    match info:
        case inspect.UnionType():
            return " or ".join(_wanted(each) for each in info.types if not isinstance(each, inspect.NoneType))
        case inspect.LiteralType():
            return " or ".join(msgspec.json.encode(value).decode() for value in info.values)
        case inspect.TupleType():
            return f"a list of {len(info.item_types)} values, each {_wanted(info.item_types[-1])}"
        case inspect.IntType() | inspect.FloatType():
            limits = (("at least", info.ge), ("above", info.gt), ("at most", info.le), ("below", info.lt))
            stated = [f"{words} {limit:g}" for words, limit in limits if limit is not None and abs(limit) < 1e6]
            kind = "a whole number" if isinstance(info, inspect.IntType) else "a number"
            return f"{kind} ({', '.join(stated)})" if stated else kind
        case inspect.ListType() if isinstance(info.item_type, inspect.DictType):
            return "a list of tables, each headed in double brackets"
        case inspect.ListType() | inspect.VarTupleType():
            return f"a list, each item {_wanted(info.item_type)}"
        case inspect.StrType():
            return "text in quotes"
        case inspect.BoolType():
            return "true or false"
    return "a table"
