"""A user's own transport cross-sections, as a table against energy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from r13fem.kinetic.basis import Array
from r13fem.support.errors import InputError

# The change to Legendre polynomials loses a digit or so with each row.
MOST_ROWS = 10


@dataclass(frozen=True, repr=False)
class Tabulated:
    """Rows Q^(l) = ∫ (1 − cos^l χ) dσ for l = 2, 4, ..., at energies in units of kT."""

    energies: tuple[float, ...]
    rows: tuple[tuple[float, ...], ...]

    def __repr__(self) -> str:
        return f"Tabulated({len(self.rows)} rows at {len(self.energies)} energies)"

    def cross_sections(self, energy: Array, count: int) -> Array:
        """Power laws between and beyond the energies; degrees past the table repeat its last."""
        known, wanted = np.log(self.energies), np.log(energy)
        table = np.log(_legendre_rows(np.array(self.rows)))
        slopes = np.clip(np.diff(table) / np.diff(known), -1, 1)
        values = np.array([np.interp(wanted, known, row) for row in table])
        values += np.outer(slopes[:, 0], np.minimum(wanted - known[0], 0))
        values += np.outer(slopes[:, -1], np.maximum(wanted - known[-1], 0))
        return np.exp(values - table.max())[np.minimum(np.arange(count), len(table) - 1)]


def tabulate(energies: ArrayLike, cross_sections: ArrayLike) -> Tabulated:
    """Check a user's table."""
    energy, rows = _positive(energies, "energies"), _positive(cross_sections, "cross_sections")
    if energy.ndim != 1 or len(energy) < 2 or (np.diff(energy) <= 0).any():
        raise InputError("energies must be a list of two or more increasing numbers.")
    if energy[0] > 1 or energy[-1] < 8:
        raise InputError(
            f"energies run from {energy[0]:g} to {energy[-1]:g}. They are in units of kT and "
            "must cover at least 1 to 8, where most collisions happen."
        )
    rows = np.atleast_2d(rows)
    if rows.ndim != 2 or rows.shape[1] != len(energy) or len(rows) > MOST_ROWS:
        raise InputError(
            f"cross_sections has shape {rows.shape}. It must have 1 to {MOST_ROWS} rows, for "
            f"Q^(2), Q^(4) and so on, each with one value for each of the {len(energy)} energies."
        )
    if (_legendre_rows(rows) <= 0).any() or (np.diff(rows, axis=0) < 0).any():
        raise InputError(
            "No scattering law has these cross_sections. The rows are Q^(l) = ∫ (1 − cos^l χ) dσ "
            "for l = 2, 4, ..., in one unit and not divided by their hard-sphere values. "
            "Rows past the third need many digits; leave them out if yours are rounded."
        )
    return Tabulated(tuple(energy.tolist()), tuple(map(tuple, rows.tolist())))


def _positive(given: ArrayLike, name: str) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, in rows of equal length.") from error
    if not ((values > 0) & np.isfinite(values)).all():
        raise InputError(f"{name} must all be positive and finite.")
    return values


def _legendre_rows(rows: Array) -> Array:
    """Q_j from Q^(l): the coefficients of P_j sum to 1."""
    unit = np.eye(2 * len(rows) + 1)
    powers = [np.polynomial.legendre.leg2poly(vector)[2::2] for vector in unit[2::2]]
    return np.array([factors @ rows[: len(factors)] for factors in powers])
