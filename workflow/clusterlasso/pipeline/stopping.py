"""Ending a run promptly when it is over, or on Ctrl-C or SIGTERM.

Snakemake's own handler of SIGTERM waits for the jobs, and can wait for ever for a lock that the
interrupted code holds.
"""

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any, TextIO

_PATIENCE_SECONDS = 30  # for cancelling the jobs on a cluster
received: list[signal.Signals] = []
screen: TextIO | None = None  # the user's standard error, while that leads to a log


def stop_on_signals() -> None:
    _handle(_stop)


def ignore_signals() -> None:
    """Once the run is over, a signal could only spoil its last lines."""
    _handle(signal.SIG_IGN)


def cancel_timers() -> None:
    """Snakemake's scheduler leaves some running, and Python would wait a second for them."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and not thread.daemon:
            thread.cancel()


def _handle(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(ValueError):  # another program runs Snakemake in a thread
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, handler)


def message() -> str:
    how = "Ctrl-C" if received[0] == signal.SIGINT else received[0].name
    return f"The run was stopped by {how}. What had finished is kept; running again does the rest."


def _stop(number: int, _frame: object) -> None:
    import psutil

    if received:  # `timeout` sends it twice, and the tidying must not be interrupted
        return
    received.append(signal.Signals(number))
    for job in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            job.terminate()
    watchdog = threading.Timer(_PATIENCE_SECONDS, _give_up)
    watchdog.daemon = True
    watchdog.start()
    raise KeyboardInterrupt


def _give_up() -> None:
    with suppress(OSError):
        print(message(), file=screen or sys.stderr, flush=True)
    os._exit(128 + received[0])
