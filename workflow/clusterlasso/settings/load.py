"""Read a config file as people write it. Values stay text until the schema says what they are."""

from pathlib import Path
from typing import Any

import yaml

from clusterlasso.errors import InputError
from clusterlasso.limits import MAX_CONFIG_BYTES
from clusterlasso.notes import Notes
from clusterlasso.readers.text.lines import read_lines

_MOST_VALUES = 1_000_000  # aliases can make a small file enormous


def load_config(path: Path, notes: Notes | None = None) -> dict[str, Any]:
    lines, size = [], 0
    for _, line in read_lines(path, notes):
        if (size := size + len(line)) > MAX_CONFIG_BYTES:
            raise InputError(f"{path} is too large for a config. Is it a data file?")
        lines.append(_plain_spaces(line))
    try:
        root = yaml.compose("".join(lines), yaml.SafeLoader)
        config = None if root is None else _Builder(path).value(root)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{path}{place}: not valid YAML ({problem}). Check the indentation and brackets, and "
            "put single quotes around text with special characters."
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested without end. Remove the circular alias.") from None
    if not isinstance(config, dict):
        raise InputError(f"{path} holds no settings. 'clusterlasso init' writes a config.")
    return config


def load_value(text: str, path: Path) -> Any:
    """A list or a section in YAML's brackets, which stands in that file."""
    try:
        root = yaml.compose(text, yaml.SafeLoader)
        return root and _Builder(path).value(root)
    except yaml.YAMLError:
        raise InputError(f"{text!r} is not valid YAML. Check its brackets.") from None


def _plain_spaces(line: str) -> str:
    """Tabs and no-break spaces, as editors and web pages leave them, outside quoted text."""
    text = line.lstrip(" \t\xa0")
    indent = line[: len(line) - len(text)].replace("\xa0", " ").expandtabs(4)
    if '"' not in text and "'" not in text:
        text = text.replace("\t", " ").replace("\xa0", " ")
    return indent + text.replace(":\t", ": ").replace(":\xa0", ": ").rstrip() + "\n"


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path, self.count = path, 0

    def value(self, node: yaml.Node) -> Any:
        self.count += 1
        if self.count > _MOST_VALUES:
            raise InputError(f"{self.path} has over {_MOST_VALUES:,} values. Use fewer aliases.")
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node)
        text = node.value.strip()
        if len(text) > 1 and text[0] in "“‘" and text[-1] in "”’":  # a word processor's quotes
            return text[1:-1]
        return None if node.tag.endswith(":null") else text

    def mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        explicit: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, item in node.value:
            name, value = str(self.value(key)), self.value(item)
            if key.tag.endswith(":merge"):
                for source in value if isinstance(value, list) else [value]:
                    inherited = (source if isinstance(source, dict) else {}) | inherited
            elif name in explicit:
                raise InputError(
                    f"{self.path}, line {key.start_mark.line + 1}: the key {name!r} is repeated. "
                    "Merge the two."
                )
            else:
                explicit[name] = value
        return inherited | explicit


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`changes` laid over `base`, key by key."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return result


def nested(dotted: dict[str, Any]) -> dict[str, Any]:
    """{"a.b": 1} as {"a": {"b": 1}}."""
    result: dict[str, Any] = {}
    for key, value in dotted.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        result = merged(result, value)
    return result


def flattened(section: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `nested`."""
    result: dict[str, Any] = {}
    for key, value in section.items():
        inner = flattened(value) if isinstance(value, dict) else {}
        result |= {f"{key}.{name}": one for name, one in inner.items()} or {key: value}
    return result
