"""What direct and iterative solvers share: options, and the refusal to return a failed solve."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from petsc4py import PETSc

from r13fem.solvers.blocks import BlockMatrix, Vector, norm
from r13fem.solvers.mumps import mumps_failure
from r13fem.solvers.options import Options, check_files, petsc_message, refusal, spelt_for_petsc
from r13fem.support.errors import SolveError
from r13fem.support.parallel import on_root, warn

_serial_numbers = itertools.count()
_SPARE_WORKSPACE = (30, 200, 1000)  # per cent above the estimate of MUMPS, in turn


class LinearSolver:
    """A PETSc solver (KSP), set up once, for any number of right sides."""

    method: str
    advice: str

    def __init__(self, matrix: BlockMatrix, preset: Options, options: Options) -> None:
        self.matrix = matrix
        self.iterations = 0
        self.residual = 0.0
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(f"r13fem{next(_serial_numbers)}_")
        self.ksp.setOperators(matrix.nest)
        self._given = spelt_for_petsc(options)
        on_root(matrix.comm, lambda: check_files(self._given))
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
            raise self._translated(error) from error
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

    def _factor(self) -> None:
        """Set up a factorization, and again with more workspace while MUMPS lacks that."""
        name = "mat_mumps_icntl_14"
        for spare in [self._given[name]] if name in self._given else _SPARE_WORKSPACE:
            operators = self.ksp.getOperators()
            self.ksp.reset()  # frees the factors that failed, with their settings
            self.ksp.pc.setFailedReason(PETSc.PC.FailedReason.NOERROR)
            self.ksp.setOperators(*operators)
            self._options[name] = spare
            with self._configured():
                self.ksp.setUp()
            if not (failure := mumps_failure(self.ksp.pc)):
                return
            if not failure.lacks_workspace:
                break
        raise self._failure("it found no factors")

    def _failure(self, cause: str) -> SolveError:
        account = mumps_failure(self.ksp.pc) or f"{cause}. {self.advice}"
        return SolveError(f"The {self.method} solve failed: {account}")

    def _translated(self, error: PETSc.Error) -> Exception:
        cause = f"PETSc reported: {petsc_message(error)}"
        return refusal(self._given, error) or self._failure(cause)

    @contextmanager
    def _configured(self) -> Iterator[None]:
        """Read the options, and hold them in PETSc's database while the solver is set up."""
        prefix = self.ksp.getOptionsPrefix()
        database = PETSc.Options(prefix)
        for name, value in self._options.items():
            database[name] = value
        try:
            self.ksp.setFromOptions()
            self.ksp.setErrorIfNotConverged(False)  # `_apply` does that, and `_factor` retries
            yield
            if unused := [name for name in self._given if not database.used(prefix + name)]:
                message = f"The {self.method} solver did not use these petsc_options: {unused}."
                warn(self.matrix.comm, message)
        except PETSc.Error as error:
            raise self._translated(error) from error
        finally:
            for name in self._options:
                del database[name]
