import psutil

from clusterlasso.pipeline import first_run


def test_only_a_first_run_compiles_ahead_and_nothing_outlives_it(tmp_path, monkeypatch):
    monkeypatch.setattr(first_run, "_mark", lambda part: tmp_path / part)
    earlier = set(psutil.Process().children())

    def started(cores):
        with first_run.compiling_ahead(cores):
            return set(psutil.Process().children()) - earlier

    assert not started(cores=1)
    assert [process.is_running() for process in started(cores=2)] == [False, False]
    for part in first_run._PARTS:
        (tmp_path / part).touch()
    assert not started(cores=2)
