"""Assembling and solving R13's linear systems: steady, harmonic and in time."""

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
from r13fem.r13.compact import can_be_compact
from r13fem.r13.coupling import Coupling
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
        self.coupling = Coupling(self.form)

    def steady(self, data: Inputs, method: str) -> tuple[Vector, Report]:
        """The steady state. `method` is "direct" or "iterative", here and below."""
        with self._timed("assembly"):
            matrix = self._kept_matrix(method)
            levels = self._steady[0] if self._steady else Levels(self.coupling, matrix)
            self.form.assign(data, 0.0)
            load = levels.balanced(self.coupling.load(data)(0.0), data.balanced)
        with self._timed("solve"):
            if self._steady is None:
                regular = self.coupling.anchored(matrix)
                method = "direct" if levels.loose.any() else method
                regular = levels.pinned(regular) if method == "direct" else regular
                self._steady = levels, self._solver(method, regular, 0.0, free=levels.closed)
            solver = self._steady[1]
            state = levels.with_zero_mean_density(self._solved(solver, matrix, load, data, [0.0]))
        if not matrix.symmetric or levels.loose.any():
            levels.check_steady(load, load - matrix @ state)
        return state, self._report(solver, solver.iterations, restart=True)

    def harmonic(self, data: Inputs, method: str, omega: float) -> tuple[Vector, Report]:
        """The complex amplitudes for data that vary as exp(iωt)."""
        coupling, reduction = self.coupling, self.coupling.reduction
        with self._timed("assembly"):
            self._steady, matrix, parts = None, self._kept_matrix(method), (data.real, data.imag)
            mass = coupling.mass(self._is_compact(method))
            lifts = [coupling.lift(part, 0.0) for part in parts]
            real, imag = (coupling.load(part)(0.0) for part in parts)
            real = real - matrix @ lifts[0] + omega * (mass @ lifts[1])
            imag = imag - matrix @ lifts[1] - omega * (mass @ lifts[0])
        with self._timed("solve"):
            solver = self._solver(method, matrix, abs(omega), omega)
            halves = solver.solve(np.concatenate([reduction.summed(real), -reduction.summed(imag)]))
            real, imag = np.add(lifts, list(map(reduction.expanded, np.split(halves, 2))))
        return real + 1j * imag, self._report(solver, solver.iterations, restart=True)

    def stepper(
        self, data: Inputs, method: str, scheme: Method, step: float
    ) -> Callable[[Vector, float], tuple[Vector, Report]]:
        """A function from a state and its time to the state one step later."""
        rate = 1 / (scheme.weight * step)
        with self._timed("assembly"):
            self._release()
            mass = self.coupling.mass(compact := self._is_compact(method))
            matrix = self.coupling.matrix(compact).plus(rate, mass, overwrite=True)
            load = self.coupling.load(data)
        with self._timed("solve"):
            solver = self._solver(method, matrix, rate)

        def advance(state: Vector, now: float) -> tuple[Vector, Report]:
            iterations = []

            def implicit(u: Vector, times: Sequence[float]) -> Vector:
                right = rate * (mass @ u) + sum(map(load, times)) / len(times)
                u = self._solved(solver, matrix, right, data, times, guess=u)
                iterations.append(solver.iterations)
                return u

            with self._timed("solve"):
                state = scheme.advance(implicit, state, now, step)
            return state, self._report(solver, sum(iterations), restart=False)

        return advance

    def tied(self, data: Inputs, time: float, u: Vector) -> Vector:
        """The nearest state that is periodic but for the pressure jumps."""
        reduction, lift = self.coupling.reduction, self.coupling.lift(data, time)
        return reduction.expanded(reduction.averaged(u - lift)) + lift

    def _solved(
        self,
        solver: LinearSolver,
        matrix: BlockMatrix,
        load: Vector,
        data: Inputs,
        times: Sequence[float],
        guess: Vector | None = None,
    ) -> Vector:
        """matrix·u = load, for the mean of the pressure jumps at these times."""
        reduction = self.coupling.reduction
        if reduction.is_identity:
            return solver.solve(load, guess)
        lift = np.mean([self.coupling.lift(data, time) for time in times], axis=0)
        start = None if guess is None else reduction.averaged(guess - lift)
        return (
            reduction.expanded(solver.solve(reduction.summed(load - matrix @ lift), start)) + lift
        )

    def _solver(
        self,
        method: str,
        full: BlockMatrix,
        rate: float,
        omega: float = 0.0,
        free: ArrayLike = False,
    ) -> LinearSolver:
        """A solver for the reduced matrix, or with `omega` for the real form of a + iωm.

        `free` tells for each part of the mesh whether its pressure level is undetermined.
        """
        PETSc.garbage_cleanup(self._comm)
        coupling, in_time = self.coupling, rate > 0 and not omega
        matrix = coupling.reduction.matrix(full)
        mass = coupling.mass(self._is_compact(method)) if omega else None
        if mass:
            matrix = matrix.oscillating(omega, coupling.reduction.matrix(mass))
        if method == "iterative":
            blocks = splits(coupling, full, rate, mass)
            PETSc.garbage_cleanup(self._comm)
            preset = {"ksp_rtol": tolerance(self.form, in_time)}
            modes = slow_modes(coupling, matrix, free)
            return IterativeSolver(matrix, blocks, modes, preset, self._options)
        banded = in_time and self._comm.size == 1 and self.form.grid.mesh.dimension == 1
        plain = not (self._options or self.form.model.conductors)  # those may need pivoting
        return DirectSolver(matrix.assembled(), self._options, banded and plain)

    def _is_compact(self, method: str) -> bool:
        return method == "iterative" and can_be_compact(self.form.grid, self._options)

    def _kept_matrix(self, method: str) -> BlockMatrix:
        if self._matrix is None:
            self._release()
            self._matrix = self.coupling.matrix(self._is_compact(method))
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
        return Report(solver.method, self.coupling.unknowns, iterations, solver.residual, seconds)

    @contextmanager
    def _timed(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._seconds[phase] = self._seconds.get(phase, 0.0) + time.perf_counter() - start
