"""The public surface of the code as it stands, in the form of fixtures/surface.json.

After adding a public name, `python tests/surface.py RESULTS` prints the new one. RESULTS is a
finished run of the config in fixtures/v3-whole.tar.gz.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import yaml

import clusterlasso

CHECKOUT = Path(__file__).resolve().parents[1]


def signatures():
    def parameters(function):
        declared = inspect.signature(function).parameters.values()
        return [f"{p.kind.name} {p.replace(annotation=p.empty)}" for p in declared]

    found = {}
    for name in clusterlasso.__all__:
        public = getattr(clusterlasso, name)
        found[name] = parameters(public)
        for method, function in inspect.getmembers(public, inspect.isfunction):
            if not method.startswith("_") and function.__module__.startswith("clusterlasso"):
                found[f"{name}.{method}"] = parameters(function)
    return found


def attributes():
    """Of what the functions give."""
    found = {}
    for name in ("cross_validate", "fit_path", "read_screen"):
        kind = inspect.signature(getattr(clusterlasso, name)).return_annotation
        names = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
        found[name] = sorted(name for name in names if not name.startswith("_"))
    return found


def _printed(*command):
    return subprocess.check_output([sys.executable, "-m", *command], text=True)


def flags():
    return {
        command: sorted(set(re.findall(r"(?<![\w-])--?[a-z]+", _help(command))))
        for command in ("init", "check", "run", "predict")
    }


def _help(command):
    options = _printed("clusterlasso", command, "--help").split("options:")[1]
    return " ".join(line.strip().split("  ")[0] for line in re.findall(r"^  -.*", options, re.M))


def config_keys():
    """Each key's default, and its choices."""
    schema = yaml.safe_load((CHECKOUT / "config/config.schema.yaml").read_text())
    sections = schema["$defs"] | {"": schema}
    sections["clusterings"] = sections["clusterings"]["additionalProperties"]
    return {
        f"{section}.{key}": [
            f"default {rule.get('default')}",
            *rule.get("items", rule).get("enum", []),
        ]
        for section, section_rule in sections.items()
        for key, rule in section_rule.get("properties", {}).items()
    }


def rules():
    listed = _printed("snakemake", "-s", CHECKOUT / "workflow/Snakefile", "--list-rules")
    return {"names": re.findall(r"^\w+", listed, re.M)}


def add_later_keys(study):
    """To the config of a stored study: a dataset with the keys that have outputs of their own."""
    config = json.loads((study / "config.yaml").read_text())
    (study / "sets.gmt").write_text("first\t\tg0\tg1\tg2\tg3\n")
    keys = {"signature": {"size": 2}, "gene_sets": ["sets.gmt"], "analyses": ["differential"]}
    keys["responses"] = [{"name": "y", "by": "batch"}]
    config["datasets"]["later"] = config["datasets"]["genes"] | keys
    (study / "config.yaml").write_text(json.dumps(config))


def outputs(results):
    """Each file, with its columns if it is a table."""
    return {
        path.relative_to(results).as_posix(): (
            path.read_text().partition("\n")[0].split("\t") if path.suffix == ".tsv" else []
        )
        for path in sorted(Path(results).rglob("[!.]*"))
        if path.is_file() and {"logs", ".cache"}.isdisjoint(path.relative_to(results).parts)
    }


if __name__ == "__main__":
    parts = {part.__name__: part() for part in (signatures, attributes, flags, config_keys, rules)}
    parts["outputs"] = outputs(sys.argv[1])
    rows = (
        f' "{name}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        for name, entries in parts.items()
    )
    print("{\n" + "\n },\n".join(rows) + "\n }\n}")
