"""Check a config against config/config.schema.yaml, in words that say what to change."""

import math
import re
from difflib import get_close_matches
from functools import cache
from typing import Any

import yaml
from jsonschema import Draft202012Validator

from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.settings.home import ROOT

Schema = dict[str, Any]
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPES = {
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a section of keys",
    "null": "null",
}
_BOUNDS = {
    "minimum": "at least",
    "maximum": "at most",
    "exclusiveMinimum": "above",
    "exclusiveMaximum": "below",
}


@cache
def schema() -> Schema:
    text = (ROOT / "config" / "config.schema.yaml").read_text("utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def defaults(section: str | None = None) -> dict[str, Any]:
    properties = (schema()["$defs"][section] if section else schema())["properties"]
    resolved = {key: _resolve(rule) for key, rule in properties.items()}
    return {key: rule["default"] for key, rule in resolved.items() if "default" in rule}


def checked(config: dict[str, Any], source: str) -> dict[str, Any]:
    """The config with each value in its proper type. Defaults are not filled in."""
    try:
        typed = _convert(config, schema(), [])
        for error in Draft202012Validator(schema()).iter_errors(typed):
            raise InputError(_explain(error))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return typed


def rule_of(key: str) -> Schema:
    """Of a dataset's key, such as `filter.top_variance`."""
    rule, path = schema()["$defs"]["dataset"], list[str]()
    for part in key.split("."):
        known = rule.get("properties", {})
        if not (inner := known.get(part, rule.get("additionalProperties"))):
            raise InputError(_unknown(part, known, path or ["datasets"]))
        rule, path = _resolve(inner), [*path, part]
    return rule


def checked_value(key: str, value: Any) -> Any:
    """Of one such key, in its proper type."""
    typed = _convert(value, rule := rule_of(key), key.split("."))
    for error in Draft202012Validator(rule | {"$defs": schema()["$defs"]}).iter_errors(typed):
        error.relative_path.extendleft([key])
        raise InputError(_explain(error))
    return typed


def takes_a_list(key: str) -> bool:
    return "array" in _types(rule_of(key))


def dataset_keys(features: str, samples: list[str], pairs: list[str]) -> dict[str, Any]:
    """A checked dataset from the command line's files and its `--set KEY=VALUE` pairs."""
    dataset: dict[str, Any] = {
        key: value for key, _, value in (pair.partition("=") for pair in pairs)
    }
    dataset |= {"features": features, "samples": samples}
    dataset["missing"] = [code for code in dataset.get("missing", "").split(",") if code]
    dataset = checked({"datasets": {"given": dataset}}, "--set")["datasets"]["given"]
    return {key: value for key, value in dataset.items() if value}


def _resolve(rule: Schema) -> Schema:
    return schema()["$defs"][rule["$ref"].rsplit("/", 1)[1]] if "$ref" in rule else rule


def _types(rule: Schema) -> list[str]:
    return rule["type"] if isinstance(rule["type"], list) else [rule["type"]]


def _convert(value: Any, rule: Schema, path: list[str]) -> Any:
    rule = _resolve(rule)
    types = _types(rule)
    if "object" in types and isinstance(value, dict):
        return _convert_section(value, rule, path) if "additionalProperties" in rule else value
    if "array" in types and value is not None:
        items = value if isinstance(value, list | tuple) else [value]
        return [_convert(item, rule["items"], path) for item in items]
    if value is None or isinstance(value, dict | list):
        return value
    text = str(value).strip()
    if "boolean" in types and text.casefold() in _BOOLEANS:
        return _BOOLEANS[text.casefold()]
    if (number := _number(text, "integer" in types)) is not None and {"integer", "number"} & {
        *types
    }:
        return int(number) if "integer" in types and number == int(number) else number
    # On the command line, Snakemake leaves null as text.
    nothing = ("null", "~") if "string" in types else ("null", "~", "none", "false", "off")
    if "null" in types and text.casefold() in nothing:
        return None
    for choice in [*rule.get("enum", []), rule.get("pattern", "").strip("^$")]:
        if choice.casefold() == text.casefold():
            return choice
    return text


def _number(text: str, whole: bool) -> float | None:
    if whole and re.fullmatch(r"[1-9]\d{0,2}([,. ]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _convert_section(section: dict, rule: Schema, path: list[str]) -> dict[str, Any]:
    known = rule.get("properties", {})
    converted: dict[str, Any] = {}
    for given, value in section.items():
        key = str(given).strip()
        key_rule = known.get(key, rule["additionalProperties"])
        if key_rule is False:
            raise InputError(_unknown(key, known, path))
        types = _types(_resolve(key_rule))
        if value is None and "null" not in types:
            if "object" in types:  # a section with every line commented out
                converted[key] = {}
            continue
        converted[key] = _convert(value, key_rule, [*path, key])
    return converted


def _unknown(key: str, known: Schema, path: list[str]) -> str:
    place = f"under '{'.'.join(path)}'" if path else "at the top level"
    hint = suggestion(key, known)
    homes = [name for name, rule in schema()["$defs"].items() if key in rule.get("properties", ())]
    if homes and not get_close_matches(key, known, cutoff=0.8):
        home = f"a {homes[0]}" if homes[0] in ("dataset", "response") else f"'{homes[0]}'"
        hint = f"It belongs under {home}; check the indentation."
    if key.isdigit():
        hint = "Inside { }, write numbers without a comma."
    elif ":" in key:
        hint = "Put a space after the colon."
    return f"unknown key {key!r} {place}. {hint}"


def _explain(error: Any) -> str:
    key = ".".join(str(part) for part in error.absolute_path if isinstance(part, str))
    kind, limit, value = error.validator, error.validator_value, error.instance
    if kind == "required":
        return f"'{key}' lacks the key {examples(k for k in limit if k not in value)}. Add it."
    if kind == "enum":
        return f"'{key}' cannot be {value!r}. {suggestion(str(value), limit)}"
    if kind == "uniqueItems":
        return f"'{key}' lists {examples({v for v in value if value.count(v) > 1})} twice."
    if kind in _BOUNDS:
        wanted = f"{_BOUNDS[kind]} {limit}"
    elif kind in ("minLength", "minItems", "minProperties"):
        return f"'{key}' is empty. Fill it in or remove it."
    else:
        wanted = error.schema.get("description") or " or ".join(
            _TYPES[name] for name in _types(error.schema)
        )
    return f"'{key}' must be {wanted}, not {examples([value])}."
