import shutil

import pytest

from support import STUDY, run, write_study


@pytest.fixture(scope="session")
def finished_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_study(folder)
    run(folder, {"datasets": {"d": STUDY}})
    return folder


@pytest.fixture
def finished(finished_once, tmp_path):
    """A private copy of a small study that has been run."""
    return shutil.copytree(finished_once, tmp_path / "study")
