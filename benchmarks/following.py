"""Follow a warning's cure as a user would: from its words alone, by editing the device's keys."""

import copy
import re
from typing import Any

import yaml

Keys = dict[str, Any]

KINDS = {
    "unstable": "is unstable",
    "missed echo": "outside this window|no signal passes|misses the spins' line|is sent later",
    "focus time": "misses the echo's peak",
    "narrow pulse": "the pulse is too narrow",
    "weak pulse": "the pulse (is|does)",
    "inverted output": "is read while the spins are inverted",
    "unsilenced echo": "nothing silenced",
    "background": "swamps one photon|free-induction tail",
}
"""The warnings that may come with a cure, and the words that tell each."""

_VALUE = r"`[^`]*`|false|-?\d[\d.]*(?:e[-+]?\d+)?(?: (?:[kMGT]?Hz|[pnum]?s|[afpnum]?W)\b)?"
_KEY = r"(?:sequence|protocol|cavity)[.\w]*\w"
_KEYS = rf"{_KEY}(?:(?:, | and ){_KEY})*"


def kind_of(warning: str) -> str | None:
    return next((kind for kind, words in KINDS.items() if re.search(words, warning)), None)


def cure_in(warning: str) -> str | None:
    found = re.search(r"; ([^;]*)\. That (takes|brings)", warning)
    return found and found[1]


def followed(keys: Keys, warning: str) -> Keys:
    """A copy of a device's keys, with all that the cure asks for."""
    keys, cure = _unshared(keys), cure_in(warning)
    assert cure, warning
    for names, value in re.findall(rf"set ({_KEYS}) to ({_VALUE})", cure):
        for key in re.findall(_KEY, names):
            _set(keys, key, yaml.safe_load(value.strip("`")))
    if found := re.match(rf"in ({_KEYS}) set (.*)", cure):
        for section in re.findall(_KEY, found[1]):
            for name, value in re.findall(rf"`(\w+)` to ({_VALUE})", found[2]):
                _set(keys, f"{section}.{name}", value)
    for verb, key, time in re.findall(rf"(lengthen|shorten) ({_KEY}) by ({_VALUE})", cure):
        holder, name = _holder(keys, key)
        holder[name] = f"{holder[name]} {'+' if verb == 'lengthen' else '-'} {time}"
    for repeat, window, numbers in re.findall(
        rf"write the repeat ({_KEY}) out, with ({_KEY}) as ([\d, ]+) in turn", cure
    ):
        holder, name = _holder(keys, f"{repeat}.repeat")
        steps = []
        for number in numbers.split(", "):
            _set(keys, window, int(number))
            steps += copy.deepcopy(holder[name]["steps"])
        holder[name] = {"times": 1, "steps": steps}
    puts = re.findall(r"put (.*?) before step ([\d.]*\d)", cure)
    for steps, before in sorted(puts, key=lambda put: _key_of(put[1]), reverse=True):
        new = [
            copy.deepcopy(_at(keys, _key_of(number))) if number else yaml.safe_load(text)
            for text, number in re.findall(r"`(.*?)`|a copy of step ([\d.]*\d)", steps)
        ]
        siblings, index = _holder(keys, _key_of(before))
        siblings[index:index] = new
    if found := re.search(rf"wait ({_VALUE}) longer both before and after each pulse", cure):
        keys["sequence"] = _padded(keys["sequence"], found[1])
    return keys


def _padded(steps: list[Keys], time: str) -> list[Keys]:
    padded: list[Keys] = []
    for step, following in zip(steps, [*steps[1:], {}], strict=True):
        if "repeat" in step:
            step["repeat"]["steps"] = _padded(step["repeat"]["steps"], time)
        if "pulse" in step and padded and "wait" in padded[-1]:
            padded[-1]["wait"] = f"{padded[-1]['wait']} + {time}"
        elif "pulse" in step:
            padded.append({"wait": time})
        padded.append(step)
        if "pulse" in step and "wait" in following:
            following["wait"] = f"{following['wait']} + {time}"
        elif "pulse" in step:
            padded.append({"wait": time})
    return padded


def _unshared(value: Any) -> Any:
    """A copy in which no two keys share a value, as those of a YAML anchor do."""
    if isinstance(value, dict):
        return {key: _unshared(item) for key, item in value.items()}
    return list(map(_unshared, value)) if isinstance(value, list) else value


def _key_of(number: str) -> str:
    return "sequence." + ".repeat.steps.".join(str(int(n) - 1) for n in number.split("."))


def _at(keys: Keys, key: str) -> Any:
    holder, name = _holder(keys, key)
    return holder[name]


def _holder(keys: Any, key: str) -> tuple[Any, Any]:
    *path, last = (int(part) if part.isdigit() else part for part in key.split("."))
    for part in path:
        if isinstance(part, str) and keys.get(part) is None:
            keys[part] = {}
        keys = keys[part]
    return keys, last


def _set(keys: Keys, key: str, value: Any) -> None:
    holder, name = _holder(keys, key)
    if name in ("kappa", "linewidth"):
        for other in ("kappa", "linewidth", "Q"):
            holder.pop(other, None)
    holder[name] = value
