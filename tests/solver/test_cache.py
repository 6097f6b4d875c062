"""The form cache, when it is shared, damaged, or left by a killed job."""

import contextvars
import platform
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

from mpi4py import MPI

import pytest
from support import ROOT, launch

from r13fem.discrete.compiler import EVERY_LEVEL, compile_library
from r13fem.support import processor

# Integrates 3 over the channel, with a module small enough to compile in a moment.
SCRIPT = """
import r13fem, ufl
from r13fem.discrete import assembly
from r13fem.discrete.grid import Grid
grid = Grid(r13fem.channel_mesh(4), r13fem.forms.Cartesian(), 1)
module = assembly.compiled(grid, {"three": {(): grid.integral(ufl.as_ufl(3.0), ufl.dx, 1)}})
print(round(assembly.total(assembly.bound(grid, module)["three"][()]), 9))
"""
KILLED = "import cffi, os; cffi.FFI.compile = lambda *a, **k: os.kill(os.getpid(), 9)"


@pytest.fixture
def job(tmp_path):
    def run(prologue="", cache=tmp_path, **env):
        return launch("-c", prologue + SCRIPT, env={"R13FEM_CACHE": str(cache)} | env)

    return run


def test_jobs_that_compile_at_once_both_succeed(job, tmp_path):
    with ThreadPoolExecutor() as pool:
        done = list(pool.map(lambda _: job(), range(2)))
    assert [each.stdout for each in done] == ["3.0\n"] * 2
    assert len(list(tmp_path.iterdir())) == 1


def test_a_job_carries_on_after_a_killed_compilation_and_a_damaged_module(job, tmp_path):
    assert job(KILLED).returncode == -signal.SIGKILL
    assert job().stdout == "3.0\n"
    (library,) = tmp_path.glob("*/*.so")
    library.write_bytes(b"")
    assert job().stdout == "3.0\n"
    assert job(KILLED).stdout == "3.0\n"  # now there is nothing to compile


def test_a_cache_that_cannot_be_made_is_done_without(job, tmp_path):
    (tmp_path / "file").touch()
    assert job(cache=tmp_path / "file" / "cache").stdout == "3.0\n"


def test_a_missing_compiler_is_named(job):
    assert "SolveError: The forms could not be compiled" in job(CC="/no/such/cc").stderr


# Integrates a number that is defined among the terms, and says whether the form had to be written.
REMEMBERING = """
import sys; sys.path.insert(0, sys.argv[1])
import r13fem, ufl
from r13fem.discrete import assembly
from r13fem.discrete.grid import Grid
from r13fem.forms import stabilization
grid = Grid(r13fem.channel_mesh(4), r13fem.forms.Cartesian(), 1)
def build():
    print("written")
    form = grid.integral(ufl.as_ufl(stabilization.number()), ufl.dx, 1)
    return assembly.compiled(grid, {"number": {(): form}})
def integrate():
    assembly._REMEMBERED.clear()
    module = assembly.remembered(grid, "number", [], build)
    print(round(assembly.total(assembly.bound(grid, module)["number"][()])))
integrate()
"""


def test_a_new_process_writes_a_form_again_only_if_it_may_have_changed(tmp_path):
    package = shutil.copytree(ROOT / "r13fem", tmp_path / "r13fem")
    terms = package / "forms" / "stabilization.py"
    original, env = terms.read_text(), {"R13FEM_CACHE": str(tmp_path / "cache")}

    def job(number, epilogue=""):
        terms.write_text(f"{original}\nnumber = lambda: {number}\n")
        return launch("-B", "-c", REMEMBERING + epilogue, tmp_path, env=env).stdout.split()

    replaced = "stabilization.number = lambda: 4.0; integrate()"
    assert job(3.0, replaced) == ["written", "3", "written", "4"]
    damaged = f"[open(f, 'w') for f in __import__('glob').glob('{tmp_path}/cache/*.json')]"
    assert job(3.0, damaged + "; integrate()") == ["3", "written", "3"]
    assert job(4.0) == ["written", "4"]


WIDTH = """
int width(void) {
#if defined __AVX512F__
  return 512;
#elif defined __AVX2__ && defined __FMA__
  return 256;
#else
  return 128;
#endif
}
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="Only x86-64 has levels.")
def test_unlike_nodes_that_share_a_cache_each_load_what_they_can_run(tmp_path, monkeypatch):
    monkeypatch.setenv("R13FEM_CACHE", str(tmp_path / "cache"))
    (source := tmp_path / "width.c").write_text(WIDTH)
    sandy_bridge = {"popcnt", "avx"}
    haswell = sandy_bridge | {"avx2", "fma", "f16c", "bmi2"}
    knights_landing = haswell | {"avx512f", "avx512cd"}
    skylake = knights_landing | {"avx512bw", "avx512dq", "avx512vl"}
    nodes = [(skylake, 512), (sandy_bridge, 128), (haswell, 256), (knights_landing, 256)]
    builder = contextvars.copy_context()
    builder.run(EVERY_LEVEL.set, True)
    monkeypatch.setattr(processor, "_extensions", sandy_bridge.copy)
    assert builder.run(compile_library, MPI.COMM_SELF, source, {}).width() == 128
    monkeypatch.setenv("CC", "/no/such/cc")  # the oldest node has built for all
    for extensions, width in nodes:
        monkeypatch.setattr(processor, "_extensions", extensions.copy)
        assert compile_library(MPI.COMM_SELF, source, {}).width() == width
    assert len(list((tmp_path / "cache").iterdir())) == 3
