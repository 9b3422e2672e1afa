"""Local jobs as forks of one process, so that a run imports each library once and not in each job.

A fork that has done a small job waits for another, since a new one takes longer to warm up than
such a job takes. The command that Snakemake starts stands in for the fork: when either dies during
the job, so does the other.

Where the server cannot be reached, the command does the job itself.

docs/evidence/performance.md has what this gains in a whole run.
"""

import gc
import os
import resource
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NoReturn

SERVE = "--serve"
_BEGUN = b"+"  # a fork's first answer. The second is a byte with the exit status
_SMALL_JOB_KILOBYTES = 400_000  # of which the libraries take about half
stand_in: list[str] = []  # Python's arguments before a job's own, while there is a server


@contextmanager
def serving(launcher: Path, expected: Sequence[str] = ()) -> Iterator[None]:
    """The libraries of the `expected` stages are imported while the run is planned."""
    import subprocess
    import tempfile

    with ExitStack() as stack:
        if sys.platform == "linux":  # elsewhere, system libraries do not survive a fork
            with suppress(OSError):
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                address = f"{folder}/jobs"
                with socket.socket(socket.AF_UNIX) as listener:
                    listener.bind(address)
                    listener.listen(socket.SOMAXCONN)
                    command = [sys.executable, os.fspath(launcher), SERVE, str(listener.fileno())]
                    stack.enter_context(
                        subprocess.Popen(
                            [*command, *expected],
                            stdin=subprocess.PIPE,
                            pass_fds=[listener.fileno()],
                        )
                    )
                stand_in[:] = "-S", str(launcher.with_name("_ask.py")), address, "--forked"
                stack.callback(stand_in.clear)
        yield


def serve(
    descriptor: int,
    preload: Callable[[list[str]], object],
    run: Callable[[list[str]], int],
    expected: list[list[str]],
) -> None:
    """Until standard input is closed, as it is however the run ends. While it has no request, it
    preloads for the `expected` ones."""
    listener, forks, libraries = socket.socket(fileno=descriptor), list[socket.socket](), 0
    waited_for = [listener, sys.stdin]
    while sys.stdin not in (ready := select.select(waited_for, [], [], 0 if expected else None)[0]):
        if not ready:
            with suppress(Exception):
                preload(expected.pop(0))
            continue
        with listener.accept()[0] as connection, suppress(Exception):
            preload(argv := _request(connection))
            if (loaded := len({name.partition(".")[0] for name in sys.modules})) > libraries:
                libraries = loaded
                _dismiss(forks)  # each would have to import the new library for itself
            if not (line := _idle(forks)):
                line, other_end = socket.socketpair()
                forks.append(line)
                with other_end:
                    if not os.fork():
                        _dismiss([listener, connection, *forks])
                        _take_jobs(other_end, run)
            socket.send_fds(line, [_BEGUN], [connection.fileno()])
            line.sendall(_encoded(argv))
        _reap(os.WNOHANG)
    _dismiss(forks)
    _reap(0)


def _request(connection: socket.socket) -> list[str]:
    """As `scripts/_ask.py` sends it."""
    size = int.from_bytes(connection.recv(8, socket.MSG_WAITALL))
    return connection.recv(size, socket.MSG_WAITALL).decode(errors="surrogateescape").split("\0")


def _encoded(argv: list[str]) -> bytes:
    request = "\0".join(argv).encode(errors="surrogateescape")
    return len(request).to_bytes(8) + request


def _idle(forks: list[socket.socket]) -> socket.socket | None:
    """One that has said that it waits. Those that have ended are forgotten."""
    for line in select.select(forks, [], [], 0)[0]:
        with suppress(OSError):
            if line.recv(1):
                return line
        forks.remove(line)
        line.close()
    return None


def _dismiss(lines: list[socket.socket]) -> None:
    """A fork ends when it finds its line closed."""
    while lines:
        lines.pop().close()


def _reap(options: int) -> None:
    """So that `time` and schedulers count the jobs' use."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _take_jobs(line: socket.socket, run: Callable[[list[str]], int]) -> NoReturn:
    """It ends after a job that failed or was large, so that neither leaves anything behind."""
    try:
        while descriptors := socket.recv_fds(line, 1, 1)[1]:
            with socket.socket(fileno=descriptors[0]) as connection:
                argv, is_done = _request(line), threading.Event()
                connection.sendall(_BEGUN)
                watch = threading.Thread(target=_end_with_command, args=(connection, is_done))
                watch.start()
                status = run(argv)
                is_done.set()
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                if goes_on := not status and peak < _SMALL_JOB_KILOBYTES:
                    gc.collect()  # closes the job's files
                    with suppress(OSError):
                        line.sendall(_BEGUN)
                connection.sendall(bytes([status]))
                connection.shutdown(socket.SHUT_RDWR)
                watch.join()
            if not goes_on:
                break
    finally:
        os._exit(0)


def _end_with_command(connection: socket.socket, is_done: threading.Event) -> None:
    with suppress(OSError):
        connection.recv(1)
    if not is_done.is_set():
        os._exit(1)
