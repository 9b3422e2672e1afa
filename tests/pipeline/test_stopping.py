import threading

from clusterlasso.pipeline.stopping import cancel_timers


def test_no_timer_keeps_a_finished_run_waiting_but_the_watchdog_stays():
    leftover, watchdog = (threading.Timer(30, print) for _ in range(2))
    watchdog.daemon = True
    leftover.start()
    watchdog.start()
    cancel_timers()
    assert leftover.finished.is_set() and not watchdog.finished.is_set()
    watchdog.cancel()
