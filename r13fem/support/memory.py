"""How much memory the job may use."""

from __future__ import annotations

import os
import resource
import socket
from pathlib import Path
from typing import TYPE_CHECKING

from r13fem.support.errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

_MARGIN = 1.5  # estimates are rough, so only a clear excess is refused


def node_memory() -> int:
    """This node's memory in bytes, or the lower limit that a container or batch system has set."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *_control_group_limits()])


def job_memory(comm: MPI.Comm) -> int:
    """The memory available to all the ranks together, in bytes. Collective."""
    own, _ = resource.getrlimit(resource.RLIMIT_AS)
    node = node_memory()
    ranks = comm.allgather((socket.gethostname(), node, node if own < 0 else own))
    nodes = {name: size for name, size, _ in ranks}
    return min(sum(nodes.values()), sum(limit for _, _, limit in ranks))


def check_fit(work: str, needed: float, memory: int, remedies: str) -> None:
    """Refuse work that is estimated to need more bytes than the job has."""
    if needed > _MARGIN * memory:
        raise InputError(
            f"{work} needs about {needed / 1e9:.3g} GB of memory, and this job has "
            f"{memory / 1e9:.3g} GB. Use {remedies}. To try anyway, pass check_memory=False, or "
            "--ignore-memory to `r13fem run`."
        )


def _control_group_limits() -> list[int]:
    """The memory limits of this process's Linux control groups (v1 or v2) and their parents."""
    limits = []
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers in ("", "memory"):
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                limits.append(_read(Path("/sys/fs/cgroup", controllers, folder, file)).strip())
    return [int(limit) for limit in limits if limit.isdigit()]


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
