import psutil

from clusterlasso.pipeline import first_run


def test_only_a_first_run_compiles_ahead_and_only_what_its_analyses_need(tmp_path, monkeypatch):
    monkeypatch.setattr(first_run, "_mark", lambda part: tmp_path / part)
    earlier, both = set(psutil.Process().children()), ["fine_mapping", "cluster_lasso"]

    def started(analyses, cores=2):
        with first_run.compiling_ahead(analyses, cores):
            processes = set(psutil.Process().children()) - earlier
            parts = sorted(process.cmdline()[3:] for process in processes)
        assert not any(process.is_running() for process in processes)
        return parts

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "compiled"))
    assert not started(both, cores=1) and not started(["differential", "polygenic"])
    assert started(both) == [["clusters", "sampler"], ["solver"]]
    assert started(["cluster_lasso"]) == [["clusters"], ["solver"]]
    assert started(["fine_mapping"]) == [["sampler"]]
    for part in first_run._PARTS:
        (tmp_path / part).touch()
    assert not started(both)
