import re
import subprocess
import sys

from clusterlasso.analyses.joined.page import SECTIONS
from clusterlasso.analyses.registry import ANALYSES, EVERY_ANALYSIS
from clusterlasso.settings.home import PACKAGE
from clusterlasso.settings.schema import schema
from support import CHECKOUT

LAYERS = ["commands", "api", "pipeline", "settings", "analyses", "report", "storage", "preparation"]
LAYERS += [
    "readers",
    "solver",
    "matching",
    "design",
    "clustering",
    "statistics",
    "numerics",
    "records",
]


def test_a_folder_imports_only_from_those_below_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for depth, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            imported = re.findall(
                r"^\s*(?:from|import) clusterlasso\.(\w+)", path.read_text(), re.M
            )
            assert set(imported).isdisjoint(LAYERS[:depth]), path


def test_every_analysis_has_the_same_parts_and_imports_no_other():
    assert {*EVERY_ANALYSIS} == {*SECTIONS}
    assert [*ANALYSES] == schema()["$defs"]["analyses"]["items"]["enum"]
    for name in EVERY_ANALYSIS:
        folder = PACKAGE / "analyses" / name
        parts = {"declaration.py", "tables.py", "section.py", "section.html"}
        assert parts <= {path.name for path in folder.iterdir()}
        assert (CHECKOUT / f"rules/{name}.smk").is_file()
        code = "".join(path.read_text() for path in folder.rglob("*.py"))
        imported = set(re.findall(r"clusterlasso\.analyses\.(\w+)", code)) & {*EVERY_ANALYSIS}
        assert imported <= ({name} if name in ANALYSES else {name, *ANALYSES})


def test_each_stage_is_one_rule_and_one_script():
    rules = "".join(path.read_text() for path in CHECKOUT.glob("rules/*.smk"))
    stages = re.findall(r'use rule stage as (\w+) with:.*?job\(\s*"(\w+)"', rules, re.S)
    scripts = {path.stem for path in CHECKOUT.glob("scripts/[!_]*.py")}
    assert sorted(stages) == sorted((name, name) for name in scripts)


def test_planning_loads_no_numerical_library():
    code = (
        "import sys, clusterlasso.pipeline.plan, clusterlasso.pipeline.outcome; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "h5py", "numba"}.isdisjoint(loaded)
