"""Finding out how this process was launched, from its environment and without starting MPI.

The mpirun of another MPI starts N independent copies of a program, which would overwrite each
other's results. Comparing the launcher's count of processes with MPI's own detects that.
"""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from r13fem.support.errors import InputError

# The first match wins: an mpirun inside a Slurm job inherits Slurm's variables.
_VARIABLES = [
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's or Intel's mpirun, or srun)", "PMI_SIZE", "PMI_RANK"),
    ("Slurm's srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
]


class Launch(NamedTuple):
    """A launcher's name, the variable that revealed it, its number of processes, and our rank."""

    launcher: str
    variable: str
    size: int
    rank: int


def launch() -> Launch | None:
    """How this process was started, or None if by no known launcher."""
    for launcher, size_variable, rank_variable in _VARIABLES:
        size, rank = os.environ.get(size_variable, ""), os.environ.get(rank_variable, "")
        if size.isdecimal():
            started = Launch(
                launcher, size_variable, int(size), int(rank) if rank.isdecimal() else 0
            )
            return None if size_variable.startswith("SLURM") and _in_shell(started) else started
    return None


def _in_shell(started: Launch) -> bool:
    """Whether this is a single process in a shell from `srun --pty bash`.

    Slurm's variables there count all the job's tasks, although only one shell runs. An srun or
    sbatch that is typed in that shell inherits SLURM_PTY_PORT, so that variable does not decide.
    But only the shell's own task has a terminal, even when this process has none, as under nohup or
    Jupyter.
    """
    if "SLURM_PTY_PORT" not in os.environ or started.rank > 0:
        return False
    if os.environ.get("ENVIRONMENT") == "BATCH":  # the script is one process too
        return True
    try:
        status = Path("/proc", os.environ["SLURM_TASK_PID"], "stat").read_bytes()
    except (KeyError, OSError):
        return True  # if in doubt let rank 0 run: the others stop, so nothing is overwritten
    terminal = status.rpartition(b")")[2].split()[4]
    return int(terminal) != 0


def speaks() -> bool:
    """Whether this is the one process of its job that should print."""
    started = launch()
    return started is None or started.rank == 0


def check_launcher() -> None:
    """Refuse to go on as one of N copies of rank 0, which is what another MPI's mpirun starts."""
    started = launch()
    if started is None or _ranks_meet(started):
        return
    from mpi4py import MPI

    ours = Path(sys.executable).with_name("mpirun")
    remedy = str(ours) if ours.exists() else "the mpirun of that MPI"
    raise InputError(
        f"This is one of {started.size} processes started by {started.launcher}, but r13fem's MPI "
        f"({MPI.get_vendor()[0]}) cannot join them into one job, and as separate jobs they would "
        f"overwrite each other's results. Start it with {remedy}. If the processes are meant to "
        f"be separate runs, unset {started.variable} in them."
    )


def _ranks_meet(started: Launch) -> bool:
    import mpi4py

    # Under Open MPI's launcher, an MPI without PMIx may abort as it starts. So look first.
    wary = started.variable.startswith("OMPI") and "mpi4py.MPI" not in sys.modules
    if wary:
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if wary:
        if not re.search("open mpi|pmix", MPI.Get_library_version(), re.IGNORECASE):
            return False
        MPI.Init_thread()
    return started.size == 1 or MPI.COMM_WORLD.size > 1
