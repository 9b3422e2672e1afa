"""Local jobs as forks of one process, so that a run imports each library once and not in each job.

The command that Snakemake starts stands in for the fork: when either dies, so does the other.
Where the server cannot be reached, the command does the job itself.

docs/performance.md has what this gains in a whole run.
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
_BEGUN = b"+"  # a fork's first answer. The second is a byte with the exit status
flags: list[str] = []  # these lead a job's arguments while there is a server


@contextmanager
def serving(launcher: os.PathLike[str]) -> Iterator[None]:
    import subprocess
    import tempfile

    with ExitStack() as stack:
        if sys.platform == "linux":  # elsewhere, system libraries do not survive a fork
            with suppress(OSError):
                address = f"{stack.enter_context(tempfile.TemporaryDirectory())}/jobs"
                with socket.socket(socket.AF_UNIX) as listener:
                    listener.bind(address)
                    listener.listen(socket.SOMAXCONN)
                    command = [sys.executable, os.fspath(launcher), SERVE, str(listener.fileno())]
                    stack.enter_context(
                        subprocess.Popen(
                            command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]
                        )
                    )
                flags[:] = ASK, address
                stack.callback(flags.clear)
        yield


def serve(
    descriptor: int, preload: Callable[[list[str]], object], run: Callable[[list[str]], int]
) -> None:
    """Until standard input is closed, as it is however the run ends."""
    listener = socket.socket(fileno=descriptor)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection, suppress(Exception):
            argv = json.loads(connection.makefile().readline())
            preload(argv)
            if not os.fork():
                listener.close()
                _work(connection, partial(run, argv))
        _reap(os.WNOHANG)
    _reap(0)


def _reap(options: int) -> None:
    """So that `time` and schedulers count the jobs' use."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _work(connection: socket.socket, job: Callable[[], int]) -> NoReturn:
    def end_with_the_command() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    try:
        connection.sendall(_BEGUN)
        threading.Thread(target=end_with_the_command, daemon=True).start()
        connection.sendall(bytes([job()]))
    finally:
        os._exit(0)


def ask(address: str, argv: list[str]) -> int | None:
    """The job's exit status, or None if it was not begun."""
    answer = b""
    with socket.socket(socket.AF_UNIX) as connection, suppress(OSError):
        connection.connect(address)
        connection.sendall(json.dumps(argv).encode() + b"\n")
        while more := connection.recv(2):
            answer += more
    if not answer:
        return None
    status = answer.removeprefix(_BEGUN)
    return status[0] if status else 1  # without one, the fork was killed
