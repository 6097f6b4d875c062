"""The vector (SIMD) instructions that this processor has, as options of the C compiler.

The Boltzmann sweep and R13's matrix product are built for the highest of three levels whose flags
are all in /proc/cpuinfo: plain x86-64, x86-64-v3 (AVX2) and x86-64-v4 (AVX-512). Each rank chooses
for itself, so unlike nodes can share one MPI job. Other machines get the compiler's default, and
the weak forms are never built for a particular level.
"""

import platform
from contextlib import suppress
from functools import cache

# What compilers make use of in x86-64's levels. Naming each extension suits old compilers too,
# which do not know -march=x86-64-v3. Linux and the compilers spell these alike.
_V3 = ("popcnt", "avx", "avx2", "fma", "f16c", "bmi2")
_V4 = (*_V3, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")

type VectorLevel = tuple[str, ...]


def vector_levels() -> list[VectorLevel]:
    """The levels of this kind of machine, from the lowest, which has no extensions."""
    return [(), _V3, _V4] if platform.machine() == "x86_64" else [()]


def vector_level() -> VectorLevel:
    """The highest level that this process can run."""
    return [level for level in vector_levels() if _extensions().issuperset(level)][-1]


@cache
def _extensions() -> frozenset[str]:
    """The instruction set extensions that both the processor and the operating system support."""
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("flags"):
                return frozenset(line.split())
    return frozenset()
