"""No fault of the compile cache ends a run."""

import errno
import gc
import importlib
import os
import pkgutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching
from numba.core.registry import CPUDispatcher

import clusterlasso
from clusterlasso.numerics import cache_folder, compile_cache, compiled
from clusterlasso.solver import loss


def doubled(x):
    return 2 * x


def compiles():
    """Whether a new process would have to. Either way its answer must be right."""
    dispatcher = compiled._dispatcher(doubled)
    assert dispatcher(21) == 42
    return not dispatcher.stats.cache_hits


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(compile_cache, "cache_root", lambda: tmp_path)
    return tmp_path


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize("part", [".nbi", ".nbc"])
def test_a_cache_that_cannot_be_written(root, monkeypatch, number, part):
    def refusing(path, mode):
        if "w" in mode and part in path:
            raise OSError(number, os.strerror(number))
        return Path(path).open(mode)

    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match=os.strerror(number)):
        patch.setattr(caching, "open", refusing, raising=False)
        assert compiles()
    assert compiles() and not compiles()


def test_nowhere_to_write(monkeypatch):
    monkeypatch.setattr(cache_folder, "is_writable", lambda folder: False)
    monkeypatch.setattr(compile_cache, "cache_root", cache_folder.cache_root.__wrapped__)
    assert compiles() and compiles()


@pytest.mark.parametrize(
    "damage",
    [lambda old: old[: len(old) // 2], lambda old: old[:200] + bytes(100) + old[300:]],
    ids=["cut short", "zeroed"],
)
@pytest.mark.parametrize("part", ["*.nbi", "*.nbc"])
def test_a_damaged_entry_is_replaced(root, part, damage):
    assert compiles()
    (path,) = root.glob(part)
    path.write_bytes(damage(path.read_bytes()))
    assert compiles() and not compiles()


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setitem(sys.modules, compile_cache.__name__, None),
        lambda patch: patch.setattr(caching.Cache, "__init__", lambda self, function, more: None),
        lambda patch: patch.delattr(caching.Cache, "_index_key"),
        lambda patch: patch.delattr(caching.IndexDataCacheFile, "load"),
        lambda patch: patch.delattr(caching.IndexDataCacheFile, "save"),
    ],
    ids=["import", "constructor", "key", "load", "save"],
)
@pytest.mark.filterwarnings("ignore:Compiled code cannot be kept")
def test_a_change_in_numbas_private_classes_only_costs_the_cache(root, monkeypatch, change):
    change(monkeypatch)
    assert compiles() and compiles()


def add_one(values):
    for i in range(values.size):
        values[i] += 1


@pytest.mark.skipif(not numba.config.ENABLE_AVX, reason="there is no AVX to turn off")
def test_code_that_was_compiled_with_avx_is_not_loaded_once_that_is_turned_off(
    tmp_path, monkeypatch
):
    root = tmp_path / "clusterlasso"
    root.mkdir()
    monkeypatch.setattr(compile_cache, "cache_root", lambda: root)
    compiled.kernel(add_one)(np.zeros(3))
    code = (
        "import runpy, numpy as np; from clusterlasso.numerics.compiled import _dispatcher;"
        f"kernel = _dispatcher(runpy.run_path({__file__!r})['add_one']); kernel(np.zeros(3));"
        "print(len(kernel.stats.cache_hits), 'ymm' in kernel.inspect_asm(kernel.signatures[0]))"
    )
    environment = os.environ | {"NUMBA_ENABLE_AVX": "0", "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert output.split() == ["0", "False"] and len(list(root.glob("*.nbi"))) == 2


def test_a_function_that_has_moved_to_another_module_is_compiled_again(root, monkeypatch):
    assert compiles()
    monkeypatch.setattr(doubled, "__module__", "numpy")
    assert compiles()


def test_a_process_waits_for_what_another_is_compiling(tmp_path):
    code = (
        "import numpy as np; from clusterlasso.numerics import compiled, packed;"
        "kernel = compiled._dispatcher(packed.tabulate.__wrapped__); print(flush=True); input();"
        "kernel(np.zeros((2, 4)), *np.zeros((3, 2))); print(len(kernel.stats.cache_hits))"
    )
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    both = [
        subprocess.Popen([sys.executable, "-c", code], env=environment, **options) for _ in "ab"
    ]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert sorted(process.communicate()[0] for process in both) == ["0\n", "1\n"]


def test_no_two_compiled_functions_share_a_name():
    """Cached code is linked by name, so one would be called in place of the other."""
    for module in pkgutil.walk_packages(clusterlasso.__path__, "clusterlasso."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    compiled = {found.py_func for found in gc.get_objects() if type(found) is CPUDispatcher}
    ours = [function for function in compiled if function.__module__.startswith("clusterlasso.")]
    assert loss.evaluate.py_func in ours
    names = Counter((function.__module__, function.__qualname__) for function in ours)
    assert [name for name, count in names.items() if count > 1] == []
