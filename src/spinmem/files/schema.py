"""Check a mapping against a schema, and name the file, the key and the fix if it fails."""

import difflib
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from spinmem.errors import InputError


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_no_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, BeforeValidator(_no_boolean), Field(ge=1)]


class Section(BaseModel):
    """A frozen mapping of finite values, with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in valid:
                raise at_key(f"{key!s:.60}", f"unknown key; {suggest(str(key), valid)}")
        return data


S = TypeVar("S", bound=Section)


def at_key(key: str, problem: str) -> PydanticCustomError:
    """The error for a section's validator to raise about one of its keys, or with "" about all."""
    return PydanticCustomError("at_key", "{problem}", {"key": key, "problem": problem})


def suggest(word: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: what it misspells, or else all valid ones."""
    by_case = {name.lower(): name for name in valid}
    word = word.lower()[:60]
    swapped = (word[:n] + word[n + 1] + word[n] + word[n + 2 :] for n in range(len(word) - 1))
    nearest = [name for name in (word, *swapped) if name in by_case]
    # Otherwise three letters in four must match, since unrelated words often share half.
    nearest += difflib.get_close_matches(word, by_case, n=1, cutoff=0.75)
    if nearest:
        return f"did you mean `{by_case[nearest[0]]}`?"
    return f"use one of {', '.join(by_case.values())}"


def validate(schema: type[S], data: Any, source: str, name: Callable[[str], str] = str) -> S:
    """`name` says how a message names a dotted key."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        lines = [f"{source}: {_describe(details, name)}" for details in error.errors()[:10]]
        raise InputError("\n".join(lines)) from None


def _describe(error: ErrorDetails, name: Callable[[str], str]) -> str:
    path = [str(part) for part in error["loc"]]
    problem = error["msg"].removeprefix("Value error, ")
    if error["type"] == "at_key":
        path.append(error["ctx"]["key"])
    elif error["type"] == "missing":
        problem = "is missing; add it"
    elif error["type"] == "model_type":
        problem = f"must hold `key: value` lines, not {error['input']!r:.60}"
    elif error["type"] in ("list_type", "tuple_type"):
        problem = f"must be a list, in [ ] or one `- item` a line, not {error['input']!r:.60}"
    elif error["type"] != "value_error":
        problem = f"{problem.replace('Input should', 'must')}, not {error['input']!r:.60}"
    return f"{name('.'.join(filter(None, path)))}: {problem}" if path else problem
