import os
import pty
import socket
import subprocess
from contextlib import suppress

from support import CHECKOUT, CLI, SNAKEMAKE, STUDY, call, jobs, run, table


def test_a_run_prints_progress_then_warnings_then_the_answer(finished):
    (finished / "s.csv").write_text((finished / "s.csv").read_text().replace("s07", "other"))
    config = {"datasets": {"d": STUDY}, "fit": {"methods": "lasso"}}
    lines = run(finished, config).splitlines()
    lead = table(finished / "results/d/screens/y/modules.tsv").feature[0]
    starts = [
        "Running",
        "warning: Left out",
        "y in d: There is a signal.",
        f"  Module 1: {lead}",
        "Read the warnings first.",
        "Report",
    ]
    places = [[line.startswith(start) for line in lines].index(True) for start in starts]
    assert places == sorted(places) and places[-1] == len(lines) - 1 < 30
    assert "d/y/rank" in jobs((finished / lines[0].split()[-1]).read_text())

    # The warnings still stand, and no other way of naming the config screens the example.
    for words in ([], ["config.yaml"], ["--cores", "1", "-k", "config.yaml"]):
        again = call([*CLI, "run", *words], finished).splitlines()
        assert again[0].startswith("Nothing to be done") and again[1:] == lines[places[1] :]
    assert not (finished / "results/example").exists()


def test_a_job_writes_a_warning_at_once_so_that_no_other_line_gets_into_it(finished):
    (finished / "s.csv").write_text((finished / "s.csv").read_text().replace("s07", "other"))
    command = [*SNAKEMAKE, "results/d/features.h5ad", "-s", CHECKOUT / "Snakefile", "-c1", "-q"]
    command += ["--configfile", "config.yaml"]
    source, sink = socket.socketpair(type=socket.SOCK_SEQPACKET)  # each write stays a message
    with source, sink:
        unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
        process = subprocess.Popen(command, cwd=finished, stderr=sink, env=unbuffered)
        sink.close()
        writes = list(iter(lambda: source.recv(65536), b""))
    assert process.wait() == 0
    assert {written[-1:] for written in writes if written.startswith(b"warning: ")} == {b"\n"}


def test_a_terminal_gets_a_bar(finished):
    screen, device = pty.openpty()
    (finished / "results/d/screens/y/report.html").unlink()
    process = subprocess.Popen([*CLI, "run"], cwd=finished, stdout=device, stderr=device)
    os.close(device)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    assert process.wait() == 0
    assert b"\r0 of 3 steps |" in shown and b"localrule" not in shown and b"Report: " in shown


def test_a_closed_pipe_gives_no_traceback_and_stops_no_work(finished):
    (finished / "results/index.html").unlink()
    for words in (["run", "-n"], ["check"], ["run"]):
        source, sink = os.pipe()
        os.close(source)
        done = subprocess.run([*CLI, *words], cwd=finished, stdout=sink, stderr=subprocess.PIPE)
        assert b"Traceback" not in done.stderr and b"BrokenPipe" not in done.stderr
    assert done.returncode == 0 and (finished / "results/index.html").exists()


def test_snakemakes_own_refusal_is_shown(finished):
    assert "--no-such-flag" in call([*CLI, "run", "--no-such-flag"], finished, 2)
    assert "absent.yaml does not exist" in call([*CLI, "run", "absent.yaml"], finished, 1)
