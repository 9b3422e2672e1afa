"""Runs a job with the library that these scripts came with, whichever Python or conda runs it."""

import signal

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a job at once, without a traceback


def main() -> None:
    import importlib.util
    import os
    import sys
    from functools import partial
    from pathlib import Path

    root = Path(__file__).resolve().parents[1]
    package = root.parent if root.name == "bundled" else root / "workflow" / "clusterlasso"
    spec = importlib.util.spec_from_file_location("clusterlasso", package / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["clusterlasso"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["clusterlasso"])
    from clusterlasso.pipeline import warm
    from clusterlasso.pipeline.job import preload, run_job

    def warm_up(argv: list[str]) -> None:
        preload(root / "scripts", argv)
        if compiled := sys.modules.get("clusterlasso.numerics.compiled"):  # if the job needs it
            compiled.start_compiler()

    argv, status = sys.argv[1:], 0
    if argv[0] == warm.SERVE:
        expected = [["--threads", "1", "--settings", stage] for stage in argv[2:]]
        warm.serve(int(argv[1]), warm_up, partial(run_job, root / "scripts"), expected)
    else:
        status = run_job(root / "scripts", argv)
    os._exit(status)  # every file is closed, and unloading the libraries would take 0.2 s


main()
