import fcntl
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from pages import is_whole
from support import STUDY, need, run, write_study

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def finished_once(tmp_path_factory):
    """The first worker that needs it runs it for all."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "finished"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "results/index.html").exists():
            write_study(folder)
            run(folder, {"datasets": {"d": STUDY}})
    return folder


@pytest.fixture
def finished(finished_once, tmp_path):
    """A private copy of a small study that has been run."""
    return shutil.copytree(finished_once, tmp_path / "study")


@pytest.fixture
def visit():
    """Opens a page. Errors, dialogs, requests for anything else and cut-off parts fail the test."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    need(program, "chromium")
    faults = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        page, narrow = browser.new_page(offline=True), browser.new_page(offline=True)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, faults.append)
        page.on("request", lambda r: r.is_navigation_request() or faults.append(r.url[:80]))

        def opened(path):
            narrow.goto(path.as_uri())
            is_whole(narrow)
            return page.goto(path.as_uri()) and page

        yield opened
    assert faults == []
