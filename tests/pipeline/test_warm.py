"""A job that is forked from the server, against one that starts Python afresh."""

import subprocess
import sys
from pathlib import Path

import pytest

from clusterlasso.pipeline import warm
from clusterlasso.pipeline.memory import keep
from clusterlasso.pipeline.receipts import Order, order_file
from clusterlasso.settings.home import LAUNCHER


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")
def test_a_forked_job_writes_what_a_plain_one_does(here):
    order = order_file(Path("cache"), "job", "definition", "example")
    keep(order, Order("job", "definition", None, {}, None, ""))

    def arguments(folder):
        Path(folder).mkdir()
        files = [f"--{name} {folder}/{name}" for name in ("features", "samples", "truth", "log")]
        return " ".join(
            [f"--settings {order} --threads 1 --inputs --outputs features", *files]
        ).split()

    subprocess.run([sys.executable, LAUNCHER, *arguments("plain")], check=True)
    with warm.serving(LAUNCHER):
        subprocess.run([sys.executable, *warm.stand_in, *arguments("forked")], check=True)
        absent = [*warm.stand_in[:2], "no-server"]
    subprocess.run([sys.executable, *absent, *arguments("alone")], check=True)
    assert Path("alone/truth").read_bytes() == Path("plain/truth").read_bytes()
    for name in ("features", "samples", "truth"):
        assert Path("forked", name).read_bytes() == Path("plain", name).read_bytes()
