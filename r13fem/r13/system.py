"""The linear systems of a model: steady, harmonic and in time."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from r13fem.discrete.equations import Report
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.kinetic import Coefficients
from r13fem.r13.levels import Levels
from r13fem.r13.preconditioner import slow_modes, splits, tolerance
from r13fem.r13.terms import BulkTerm
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import BlockMatrix, Vector
from r13fem.solvers.direct import DirectSolver
from r13fem.solvers.iterative import IterativeSolver
from r13fem.solvers.linear import LinearSolver, Options
from r13fem.solvers.stepping import Method
from r13fem.support.parallel import persistent_comm, share_cores


class System:
    """Assembles and solves. Its matrix and factors are kept for the next right side."""

    # A list of solutions must not hold a factorization each, so only the latest system keeps one.
    _latest: ClassVar[WeakValueDictionary[int, "System"]] = WeakValueDictionary()

    def __init__(
        self,
        model: Model,
        coefficients: Coefficients,
        terms: Sequence[BulkTerm],
        with_z: bool,
        options: Options,
    ) -> None:
        self._options, self._comm = options, persistent_comm(model.grid.comm)
        share_cores(self._comm.size)
        self._seconds: dict[str, float] = {}
        self._matrix: BlockMatrix | None = None
        self._steady: tuple[Levels, LinearSolver] | None = None
        with self._timed("forms"):
            self.form = WeakForm(model, coefficients, terms, with_z)

    def steady(self, data: Inputs, method: str) -> tuple[Vector, Report]:
        """`method` is "direct" or "iterative", here and below."""
        with self._timed("assembly"):
            matrix = self._kept_matrix()
            levels = self._steady[0] if self._steady else Levels(self.form, matrix)
            self.form.assign(data, 0.0)
            load = levels.balanced(self.form.load(data)(0.0))
        with self._timed("solve"):
            if self._steady is None:
                regular = matrix.pinned(levels.pins()) if method == "direct" else matrix
                self._steady = levels, self._solver(method, regular, 0.0, levels.closed)
            solver = self._steady[1]
            state = levels.with_zero_mean_density(solver.solve(load))
        if not matrix.symmetric:
            levels.check_steady(load, load - matrix @ state)
        return state, self._report(solver, solver.iterations, restart=True)

    def harmonic(self, data: Inputs, method: str, omega: float) -> tuple[Vector, Report]:
        """The complex amplitudes for data that vary as exp(iωt)."""
        with self._timed("assembly"):
            self._steady = None
            matrix = self._kept_matrix().oscillating(omega, self.form.mass)
            load = self.form.load(data)(0.0)
        with self._timed("solve"):
            solver = self._solver(method, matrix, rate=abs(omega))
            real, imaginary = np.split(solver.solve(np.concatenate([load, 0 * load])), 2)
        return real + 1j * imaginary, self._report(solver, solver.iterations, restart=True)

    def stepper(
        self, data: Inputs, method: str, scheme: Method, step: float
    ) -> Callable[[Vector, float], tuple[Vector, Report]]:
        """A function from a state and its time to the state one step later."""
        rate = 1 / (scheme.weight * step)
        with self._timed("assembly"):
            self._release()
            matrix = self.form.matrix().plus(rate, self.form.mass, overwrite=True)
            load = self.form.load(data)
        with self._timed("solve"):
            solver = self._solver(method, matrix, rate)

        def advance(state: Vector, now: float) -> tuple[Vector, Report]:
            iterations = []

            def implicit(u: Vector, times: Sequence[float]) -> Vector:
                mean_load = sum(map(load, times)) / len(times)
                u = solver.solve(rate * (self.form.mass @ u) + mean_load, guess=u)
                iterations.append(solver.iterations)
                return u

            with self._timed("solve"):
                state = scheme.advance(implicit, state, now, step)
            return state, self._report(solver, sum(iterations), restart=False)

        return advance

    def _solver(
        self, method: str, matrix: BlockMatrix, rate: float, free: ArrayLike = False
    ) -> LinearSolver:
        """`free` tells for each part of the mesh whether its pressure level is undetermined."""
        PETSc.garbage_cleanup(self._comm)
        in_time = rate > 0 and matrix.count == len(self.form.spaces.rows)
        if method == "iterative":
            blocks, modes = splits(self.form, matrix, rate), slow_modes(self.form, matrix, free)
            preset = {"ksp_rtol": tolerance(self.form, in_time)}
            return IterativeSolver(matrix, blocks, modes, preset, self._options)
        banded = in_time and self._comm.size == 1 and self.form.grid.mesh.dimension == 1
        return DirectSolver(matrix, self._options, banded and not self._options)

    def _kept_matrix(self) -> BlockMatrix:
        if self._matrix is None:
            self._release()
            self._matrix = self.form.matrix()
        return self._matrix

    def _release(self) -> None:
        """Free the latest system's matrix and factors, and take its place."""
        if latest := self._latest.get(self._comm.size):
            latest._matrix = latest._steady = None
        self._latest[self._comm.size] = self
        PETSc.garbage_cleanup(self._comm)

    def _report(self, solver: LinearSolver, iterations: int, restart: bool) -> Report:
        seconds = dict(self._seconds)
        if restart:
            self._seconds.clear()
        return Report(
            solver.method, self.form.spaces.unknowns, iterations, solver.residual, seconds
        )

    @contextmanager
    def _timed(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._seconds[phase] = self._seconds.get(phase, 0.0) + time.perf_counter() - start
