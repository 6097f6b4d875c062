"""What direct and iterative solvers share: options, and the refusal to return a failed solve."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from petsc4py import PETSc

from r13fem.solvers.blocks import BlockMatrix, Vector, norm
from r13fem.support.errors import InputError, SolveError
from r13fem.support.parallel import warn

type Options = Mapping[str, str | float | bool | None]

_serial_numbers = itertools.count()
_UNKNOWN_TYPE, _BAD_ARGUMENT = 86, (62, 63)  # PETSc's error codes


class LinearSolver:
    """A KSP, set up once, for any number of right sides."""

    method: str
    advice: str

    def __init__(self, matrix: BlockMatrix, preset: Options, options: Options) -> None:
        self.matrix = matrix
        self.iterations = 0
        self.residual = 0.0
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(f"r13fem{next(_serial_numbers)}_")
        self.ksp.setOperators(matrix.nest)
        self._given = {name.lstrip("-"): value for name, value in options.items()}
        self._options = {**preset, **self._given}
        self._b, self._x = matrix.nest.createVecs()

    def solve(self, b: Vector, guess: Vector | None = None) -> Vector:
        """The solution of matrix·x = b."""
        raise NotImplementedError

    def _apply(self, b: Vector) -> Vector:
        """One call of the KSP."""
        self._b.array = b
        try:
            self.ksp.solve(self._b, self._x)
        except PETSc.Error as error:
            cause: BaseException | None = error
            while isinstance(cause, PETSc.Error):
                cause = cause.__cause__
            if cause:  # raised in Python code that PETSc called, as by Ctrl-C
                raise cause from None
            raise self._failure(f"PETSc reported: {error}") from error
        x = self._x.array_r.copy()
        if self.ksp.getConvergedReason() <= 0:
            reasons = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items()}
            raise self._failure(
                f"{reasons[self.ksp.getConvergedReason()]} after "
                f"{self.ksp.getIterationNumber()} iterations"
            )
        if not np.isfinite(self._x.norm(PETSc.NormType.N1)):
            raise self._failure("its result is not finite")
        return x

    def _defect(self, b: Vector, x: Vector) -> Vector:
        """b − matrix·x. Its size relative to b's is kept as the residual."""
        defect, comm = b - self.matrix @ x, self.matrix.comm
        self.residual = norm(comm, defect) / (norm(comm, b) or 1.0)
        return defect

    def _failure(self, cause: str) -> SolveError:
        return SolveError(f"The {self.method} solve failed: {cause}. {self.advice}")

    @contextmanager
    def _configured(self) -> Iterator[None]:
        """Hold the options in PETSc's database while the solver is set up, and no longer."""
        prefix = self.ksp.getOptionsPrefix()
        database = PETSc.Options(prefix)
        for name, value in self._options.items():
            database[name] = value
        try:
            yield
            if unused := [name for name in self._given if not database.used(prefix + name)]:
                message = f"The {self.method} solver did not use these petsc_options: {unused}."
                warn(self.matrix.comm, message)
        except PETSc.Error as error:
            cause = str(error).splitlines()[-1].removeprefix(f"[{self.matrix.comm.rank}] ")
            if self._given and error.ierr in (_UNKNOWN_TYPE, *_BAD_ARGUMENT):
                raise InputError(f"PETSc refused petsc_options {self._given}: {cause}") from error
            raise self._failure(f"PETSc reported: {cause}") from error
        finally:
            for name in self._options:
                del database[name]
