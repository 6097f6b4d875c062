import errno
import itertools
import os
import resource
import signal
import sys
from contextlib import contextmanager, nullcontext
from xml.etree import ElementTree

from mpi4py import MPI

import pytest
from hypothesis import given
from hypothesis import strategies as st

import r13fem
from r13fem import InputError
from r13fem.io.paraview.writers import FieldSeries
from r13fem.support import files
from r13fem.support.files import safe_name, write_atomically

WORLD = MPI.COMM_WORLD


def killed_at(line, work):
    """Do the work in a child that gets kill -9 at that line of files.py; False if it finished."""
    count = itertools.count()

    def trace(frame, event, _):
        if frame.f_code.co_filename != files.__file__:
            return None
        if event == "line" and next(count) == line:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    if (child := os.fork()) == 0:
        try:
            sys.settrace(trace)
            work()
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status != 0


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_at_any_moment_leaves_the_old_checkpoint_or_the_new(channel, tmp_path):
    problem, path = channel(), tmp_path / "checkpoint.r13"
    old, new = problem.evolve(0.2, 0.1)
    r13fem.save(old, path)
    times = []
    for line in itertools.count():
        killed = killed_at(line, lambda: r13fem.save(new, path))
        times.append(r13fem.load(path, problem).time)
        if not killed:
            break
    assert times == sorted(times)
    assert set(times[:-1]) == {old.time, new.time}
    assert os.listdir(tmp_path) == [path.name]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_leaves_an_index_of_whole_files(known, tmp_path):
    mesh, index = r13fem.channel_mesh(4), tmp_path / "gas.pvd"

    def write(time):
        FieldSeries(index, resume_at=1).write(known(mesh, time=time))

    write(1)
    for line in itertools.count(step=7):
        write(3)
        killed = killed_at(line, lambda: write(2))
        steps = list(ElementTree.parse(index).iter("DataSet"))
        assert [step.get("timestep") for step in steps] in (["1.0"], ["1.0", "2.0"], ["1.0", "3.0"])
        for step in steps:
            content = (tmp_path / step.get("file")).read_bytes()
            assert content.endswith(b"</VTKFile>\n")
            assert f">{step.get('timestep')}<".encode() in content
        if not killed:
            break


@contextmanager
def room_for(size):
    """The kernel refuses this process any byte of a file beyond `size`, as a full disk does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def full_at_sync():
    """A network file system says that it is full only when asked to sync."""

    def refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        yield


@pytest.mark.parallel
@pytest.mark.parametrize("full", [lambda: room_for(5000), full_at_sync])
def test_a_disk_that_is_full_for_one_rank_fails_all_and_keeps_the_last_file(channel, folder, full):
    old, new = channel().evolve(0.2, 0.1)
    r13fem.save(old, folder / "checkpoint.r13")
    with (
        pytest.raises(OSError, match=r"/checkpoint\.r13'"),
        full() if WORLD.rank == WORLD.size - 1 else nullcontext(),
    ):
        r13fem.save(new, folder / "checkpoint.r13")
    assert r13fem.load(folder / "checkpoint.r13").time == old.time
    assert os.listdir(folder) == ["checkpoint.r13"]


def test_a_path_that_cannot_be_a_file_is_bad_input(tmp_path):
    write_atomically(tmp_path / "file", "é")
    for path in (tmp_path, tmp_path / "file" / "inside"):
        with pytest.raises(InputError, match="folder"):
            write_atomically(path, "text")
    assert (tmp_path / "file").read_bytes() == b"\xc3\xa9"


@given(st.text(max_size=300) | st.text("./\\- a\0"))
def test_any_name_becomes_one_visible_file_name(name):
    safe = safe_name(name)
    assert 0 < len(safe.encode()) < 128
    assert not set(safe) & set('/\\:*?"<>| \0\n')
    assert not safe.startswith((".", "-"))


def test_names_stay_readable_and_distinct():
    assert safe_name("paroi_chaudé-1.5") == "paroi_chaudé-1.5"
    assert len({safe_name(name) for name in ("a b", "a/b", "a_b")}) == 3
