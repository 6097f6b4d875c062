"""The Onsager wall conditions of the R13 equations, with and without the spurious layers.

The paper's section 5.1 builds wall conditions that obey the second law. They excite a very thin
layer in the heat sector and another in the shear sector, which the Boltzmann equation does not
have. Section 5.3 changes the wall matrix Z so that those layers vanish.

As η → 5, the original walls' thin layers lose their width but keep their height. With those walls,
the solution is therefore continuous in η everywhere except on the wall itself.
"""

from dataclasses import dataclass, replace

import numpy as np

from r13fem.kinetic.basis import HEAT_FLUX, NORMAL_STRESS, THETA, Array, angular_streaming
from r13fem.kinetic.closure import MomentBasis
from r13fem.kinetic.sectors import CROSS, HEAT, SHEAR, Sector, project


@dataclass(frozen=True, eq=False)
class WallSector:
    """The heat or shear sector of the R13 equations.

    The odd moments are q̄_n or σ̄_nt, then a second-order one that Maxwell molecules have too, then
    the one that they lack. The even moments start with θ and σ̄_nn, or v_t and q̄_t. `odd` and
    `even` give the moments in the terms of the paper's conditions:

        heat   odd   q̄_n, Kn ∂σ̄_⟨nn,n⟩, Kn (div σ̄)_n, Kn ∂_nθ
               even  θ, σ̄_nn, Kn div q̄, Kn ∂q̄_⟨n,n⟩, Kn ∂v_⟨n,n⟩
        shear  odd   σ̄_nt, Kn ∂v_⟨t,n⟩, Kn ∂q̄_⟨t,n⟩
               even  v_t, q̄_t, Kn (div σ̄)_t, Kn ∂σ̄_⟨tn,n⟩, Kn ∂_tθ
    """

    sector: Sector
    odd: Array
    even: Array
    physical: Array  # σ_nn or q_t from the even moments

    def with_wall(self, wall: Array) -> "WallSector":
        return replace(self, sector=replace(self.sector, wall=wall))

    def without_thin_layer(self) -> "WallSector":
        """Change the last row and column of Z so that the wall cannot excite the thin layer.

        Z becomes E Z₂ Eᵀ, where Z₂ is the positive definite block that stays. So Z is still
        semidefinite, and the wall still obeys the second law.
        """
        left = self.sector.odd_damping @ self.sector.layers.odd[:, -1]
        extend = np.vstack([np.eye(2), -left[:2] / left[2]])
        return self.with_wall(extend @ self.sector.wall[:2, :2] @ extend.T)

    def with_compliance(self, factor: float) -> "WallSector":
        """Divide the middle entry of W by the factor, and keep its other entries."""
        first = self.sector.wall[0]
        return self.with_wall(self.sector.wall + (factor - 1) * np.outer(first, first) / first[0])

    def conditions(self) -> Array:
        """A row for each condition: the factors of the even terms, without χ̃, then of the odd."""
        return np.hstack([self.sector.wall @ self.sector.streaming @ self.even, self.odd])

    def weak_form(self, chi_tilde: float) -> tuple[Array, float]:
        """W without its middle entry, and the inverse of that entry.

        W gives the derivative fluxes that integration by parts leaves on the wall. They follow
        from the conditions solved for the second-order odd moments and the first row of A e.
        """
        wall, scale = self.sector.wall, self.odd[0, 0]
        driving = self.sector.streaming @ self.even[:, :2]
        dragged = wall[1:, 0] / wall[0, 0]
        schur = wall[1:, 1:] - np.outer(dragged, wall[0, 1:])
        matrix = np.zeros((3, 3))
        matrix[::2, ::2] = chi_tilde * driving[1:].T @ schur @ driving[1:]
        matrix[::2, 1] = (scale * dragged - self.odd[1:, 0]) @ driving[1:]
        matrix[1, ::2] = -scale * (driving[0] + dragged @ driving[1:])
        return matrix, float(chi_tilde * wall[0, 0] / scale**2)


def heat_conditions(moments: MomentBasis) -> WallSector:
    bases, parts = _bases(moments), _parts(moments, HEAT)
    order = [0, 2, 1, 3, 4]
    sector = _regularized(project(HEAT, bases, moments.damping), order)
    # The range of A leaves out one mix of the three second-order odd moments.
    surplus = np.array([0, *moments.surplus, 0])
    driven = sector.streaming[:, 1] * [0, 1, 1, 1]
    driven -= (driven @ surplus) * surplus
    kept = np.column_stack([np.eye(4)[0], driven / np.linalg.norm(driven), surplus])
    damping = np.linalg.inv(kept.T @ np.linalg.solve(sector.odd_damping, kept))
    wall, thermal = (kept.T @ matrix @ kept for matrix in (sector.wall, sector.thermal))
    sector = Sector(kept.T @ sector.streaming, damping, sector.even_damping, wall, thermal)
    odd = _stack(bases, parts, (1, 3), ("q", "grad_sigma", "div_sigma", "grad_theta"))[1:]
    even = _stack(bases, parts, (0, 2), ("theta", "sigma", "div_q", "grad_q", "grad_v"))[order]
    physical = np.concatenate([np.zeros(2), bases[2][0] / NORMAL_STRESS])[order]
    return WallSector(sector, kept.T @ odd, even, physical)


def shear_conditions(moments: MomentBasis) -> WallSector:
    bases, parts = _bases(moments), _parts(moments, SHEAR)
    del bases[0]
    sector = _regularized(project(SHEAR, bases, moments.damping), list(range(5)))
    odd = _stack(bases, parts, (2,), ("sigma", "grad_v", "grad_q"))
    even = _stack(bases, parts, (1, 3), ("v", "q", "div_sigma", "grad_sigma", "grad_theta"))
    return WallSector(sector, odd, even, np.append(bases[1][1] / HEAT_FLUX, 0))


def cross_coefficient(moments: MomentBasis) -> float:
    """m71 = m81."""
    bases = {2: moments.stress[:, None], 3: moments.second[3]}
    sector = project(CROSS, bases, moments.damping)
    _, gradient = _parts(moments, CROSS)["grad_sigma"]
    return -(sector.wall @ sector.streaming).item() / (gradient @ bases[3]).item()


def _regularized(sector: Sector, order: list[int]) -> Sector:
    """Reorder the even moments, and drop the streaming among the second-order moments."""
    streaming = sector.streaming[:, order]
    streaming[1:, 2:] = 0
    damping = sector.even_damping[np.ix_(order, order)]
    return replace(sector, streaming=streaming, even_damping=damping)


def _bases(moments: MomentBasis) -> dict[int, Array]:
    unit = np.eye(len(moments.heat))
    first = [[unit[1]], [unit[0], moments.heat], [moments.stress], []]
    return {l: np.column_stack([*first[l], moments.second[l]]) for l in range(4)}


def _parts(moments: MomentBasis, m: int) -> dict[str, tuple[int, Array]]:
    """The degree and the radial function that each variable or derivative adds to f."""
    unit, source = np.eye(len(moments.heat)), moments.sources()
    stress = NORMAL_STRESS if m == HEAT else 1.0
    # The component of stf ∇σ̄ in each sector is 3/5, 8/15 or 1/3 of the normal derivative.
    triple = stress * angular_streaming(2, m) / (3 / 5, 8 / 15, 1 / 3)[m]
    derivatives = {
        "div_q": (0, HEAT_FLUX * angular_streaming(0, 0)),
        "grad_theta": (1, HEAT_FLUX),
        "div_sigma": (1, HEAT_FLUX),
        "grad_v": (2, stress),
        "grad_q": (2, stress),
        "grad_sigma": (3, triple),
    }
    return {
        "theta": (0, THETA * unit[1]),
        "v": (1, unit[0]),
        "q": (1, HEAT_FLUX * moments.relaxed(1)),
        "sigma": (2, stress * moments.relaxed(2)),
    } | {
        name: (l, -scale * moments.response(l, source[name]))
        for name, (l, scale) in derivatives.items()
    }


def _stack(
    bases: dict[int, Array],
    parts: dict[str, tuple[int, Array]],
    degrees: tuple[int, ...],
    names: tuple[str, ...],
) -> Array:
    """The moments of the given degrees (rows) in the named terms (columns)."""
    columns = [parts[name] for name in names]
    return np.vstack(
        [bases[l].T @ np.column_stack([f * (k == l) for k, f in columns]) for l in degrees]
    )
