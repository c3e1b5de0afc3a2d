"""Read YAML as people mean it, and refuse what would lose a value in silence."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import yaml

from spinmem.errors import InputError
from spinmem.files.text import read_text

MAX_BYTES = 200_000
MAX_DEPTH = 20
MAX_VALUES = 20_000
MAX_CHARACTERS = 5 * MAX_BYTES

_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "merge": r"<<",
    "int": r"[-+]?\d{1,18}",
    "float": r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
}
"""YAML 1.2's plain values. In 1.1, 1e-3 is a string, 010 is eight and 1:30 is ninety."""


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$"))
            for tag, pattern in _SCALARS.items()
        ]
    }

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        """A tag such as `!!bool` may stand before any value, and PyYAML then fails in any way."""
        try:
            return super().construct_object(node, deep)
        except (LookupError, TypeError, AttributeError, ValueError):
            problem = f"the value is no `!!{node.tag.rpartition(':')[2]}`; remove that tag"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


class _Dumper(yaml.SafeDumper):
    """It quotes the texts that either version of YAML would read as something else, as `1e3`."""


for _tag, _pattern in _Loader.yaml_implicit_resolvers[None]:
    _Dumper.add_implicit_resolver(_tag, _pattern, None)


def dump_yaml(mapping: dict[str, Any], compact: bool = False) -> str:
    """Text that `parse_yaml` reads back. If `compact`, the innermost sections take one line."""
    style = None if compact else False
    return yaml.dump(
        mapping, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=style
    )


def read_yaml(path: str | Path) -> dict[str, Any]:
    return parse_yaml(read_text(path, MAX_BYTES), str(path))


def parse_yaml(text: str, source: str, named: Callable[[str], str] = str) -> dict[str, Any]:
    """The mapping in `text`. In messages, `source` names it and `named` words a dotted key."""
    try:
        _check_depth(text, source)
        loader = _Loader(text)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{source}: must hold `key: value` lines, and has none")
        _check_keys(root, source, named)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        fix = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        raise InputError(f"{source}{line}: is not valid YAML: {error.problem}{fix}") from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source}: is not valid YAML: {error}") from None


def aliased_keys(text: str) -> tuple[tuple[str, ...], ...]:
    """Groups of dotted keys whose value is written once. `text` must have passed `parse_yaml`."""
    if "*" not in text or "&" not in text:
        return ()
    loader, groups = _Loader(text), defaultdict(list)

    def visit(node: Any, key: str) -> None:
        if isinstance(node, yaml.ScalarNode):
            groups[node].append(key.removeprefix("."))
            return
        children = dict(enumerate(node.value))
        if isinstance(node, yaml.MappingNode):
            loader.flatten_mapping(node)
            children = {name.value: child for name, child in node.value}
        for name, child in children.items():
            visit(child, f"{key}.{name}")

    visit(loader.get_single_node(), "")
    return tuple(tuple(keys) for keys in groups.values() if len(keys) > 1)


def _check_depth(text: str, source: str) -> None:
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels")


def _check_keys(root: yaml.Node, source: str, named: Callable[[str], str]) -> None:
    """Refuse a repeated key. Aliases count each time, so a loop or a flood of them ends here."""
    pending: list[tuple[yaml.Node, tuple[str, ...]]] = [(root, ())]
    values, characters = 1, 0
    while pending:
        node, path = pending.pop()
        if isinstance(node, yaml.CollectionNode):
            values += len(node.value)
            characters += sum(len(child.value) for child in _scalars(node))
        if values > MAX_VALUES:
            raise InputError(f"{source}: holds more than the limit of {MAX_VALUES:,} values")
        if characters > MAX_CHARACTERS:
            raise InputError(
                f"{source}: its aliases unfold to more than the limit of {MAX_CHARACTERS:,} "
                "characters"
            )
        if len(path) > MAX_DEPTH:
            raise InputError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(node, yaml.SequenceNode):
            pending += [(item, (*path, str(i))) for i, item in enumerate(node.value)]
        elif isinstance(node, yaml.MappingNode):
            lines: dict[str, int] = {}
            for key, value in node.value:
                name, line = key.value, key.start_mark.line + 1
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError(
                        f"{source}, line {line}: a list or a section stands as a key; use a word"
                    )
                if name in lines:
                    raise InputError(
                        f"{source}: {named('.'.join((*path, name)))}: is given twice, on lines "
                        f"{lines[name]} and {line}; keep one"
                    )
                if value.value == "" and re.search(r"\w[:=]\S|\s=", name):
                    raise InputError(
                        f"{source}, line {line}: `{name:.40}` is not a key and a value; "
                        "put a colon and a space between them"
                    )
                lines[name] = line
                pending.append((value, (*path, name)))
        if isinstance(node, yaml.CollectionNode):
            _check_commas(node, source, path, named)


def _scalars(node: yaml.CollectionNode) -> list[yaml.ScalarNode]:
    children = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
    return [child for child in children if isinstance(child, yaml.ScalarNode)]


def _check_commas(
    node: yaml.CollectionNode, source: str, path: tuple[str, ...], named: Callable[[str], str]
) -> None:
    """Inside brackets a decimal comma parts one number into two, and YAML sees no fault."""
    if isinstance(node, yaml.MappingNode):
        pairs = [(old[1], new[0], old[0].value) for old, new in pairwise(node.value)]
    else:
        pairs = [(old, new, i) for i, (old, new) in enumerate(pairwise(node.value))]
    tight = [
        (old, new, name)
        for old, new, name in pairs
        if new.start_mark.index == old.end_mark.index + 1
        and isinstance(old, yaml.ScalarNode)
        and isinstance(new, yaml.ScalarNode)
        and re.fullmatch(r"[-+]?\d+,\d[^.]*", f"{old.value},{new.value}")
    ]
    # [1,2,3], with no space anywhere, is a plain list.
    spaced = any(new.start_mark.index > old.end_mark.index + 1 for old, new, _ in pairs)
    if tight and (spaced or isinstance(node, yaml.MappingNode)):
        old, new, name = tight[0]
        key = named(".".join((*path, str(name))))
        raise InputError(
            f"{source}: {key}: `{old.value},{new.value}` reads as two "
            "values; write decimals with a point, and put a space after a comma between values"
        )
