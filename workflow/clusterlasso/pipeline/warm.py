"""Local jobs as forks of one process, so that a run imports each library once and not in each job.

The command that Snakemake starts stands in for the fork: when either dies, so does the other.
Where the server cannot be reached, the command does the job itself.
"""

import json
import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import NoReturn

SERVE, ASK = "--serve", "--warm"
flags: list[str] = []  # these lead a job's arguments while there is a server


@contextmanager
def serving(launcher: os.PathLike[str]) -> Iterator[None]:
    import subprocess
    import tempfile

    with ExitStack() as stack:
        if sys.platform == "linux":  # elsewhere, system libraries do not survive a fork
            with suppress(OSError):
                address = f"{stack.enter_context(tempfile.TemporaryDirectory())}/jobs"
                with socket.socket(socket.AF_UNIX) as door:
                    door.bind(address)
                    door.listen(socket.SOMAXCONN)
                    command = [sys.executable, os.fspath(launcher), SERVE, str(door.fileno())]
                    stack.enter_context(
                        subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[door.fileno()])
                    )
                flags[:] = ASK, address
                stack.callback(flags.clear)
        yield


def serve(
    descriptor: int, preload: Callable[[list[str]], object], run: Callable[[list[str]], int]
) -> None:
    """Until standard input is closed, as it is however the run ends."""
    door = socket.socket(fileno=descriptor)
    while sys.stdin not in select.select([door, sys.stdin], [], [])[0]:
        with door.accept()[0] as line, suppress(Exception):
            argv = json.loads(line.makefile().readline())
            preload(argv)
            if not os.fork():
                door.close()
                _work(line, partial(run, argv))
        _reap(os.WNOHANG)
    _reap(0)


def _reap(options: int) -> None:
    """So that `time` and schedulers count the jobs' use."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _work(line: socket.socket, job: Callable[[], int]) -> NoReturn:
    def end_with_the_command() -> None:
        with suppress(OSError):
            line.recv(1)
        os._exit(1)

    try:
        line.sendall(b"+")
        threading.Thread(target=end_with_the_command, daemon=True).start()
        line.sendall(bytes([job()]))
    finally:
        os._exit(0)


def ask(address: str, argv: list[str]) -> int | None:
    """The job's exit status, or None if it was not begun."""
    answer = b""
    with socket.socket(socket.AF_UNIX) as line, suppress(OSError):
        line.connect(address)
        line.sendall(json.dumps(argv).encode() + b"\n")
        while more := line.recv(2):
            answer += more
    return None if not answer else answer[1] if answer[1:] else 1
