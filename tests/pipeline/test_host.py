"""A Snakemake whose internals have changed."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from clusterlasso.pipeline import warm
from clusterlasso.pipeline.host import Host
from support import CHECKOUT, SNAKEMAKE, call

RENAMED = SimpleNamespace(
    modifier=object(), rules=[object()], deployment_settings=object(), local_exec=True
)


@pytest.mark.parametrize("workflow", [object(), RENAMED])
def test_every_question_has_a_plain_answer(here, monkeypatch, workflow):
    monkeypatch.setattr(warm, "stand_in", ["_ask.py", "address"])
    host, path = Host(workflow, None), Path("x.csv")
    host.admit("stage", ["cohort"])
    assert host.config_source is None and host.local_cores is None
    assert not host.offers(path) and host.locate(path) == path
    path.touch()
    assert host.has("x.csv")
    python, _launcher, *words = host.command({}, {"features": "x.csv"}, {})
    assert (python, words) == (
        sys.executable,
        ["--features", "x.csv", "--inputs", "features", "--outputs"],
    )


def test_single_rules_can_be_taken_without_writing_into_snakemake(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"import sys\nsys.path.insert(0, '{CHECKOUT}/workflow')\n"
        "from clusterlasso.pipeline.host import Host\nHost.admit = lambda *_, **__: None\n"
        f"module screen:\n    snakefile: '{CHECKOUT}/workflow/Snakefile'\n    config: {{}}\n\n"
        "use rule stage, example from screen as screen_*\n"
    )
    target = "results/example/input/samples.csv"
    assert "rule screen_example" in call(
        [*SNAKEMAKE, "--dry-run", "--cores", "1", target], tmp_path
    )
