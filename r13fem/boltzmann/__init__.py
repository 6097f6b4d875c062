"""The linearized Boltzmann equation, by discrete velocities. docs/boltzmann.md has the method.

With f = f₀(1 + h) and velocities c in units of √(kT₀/m),

    ∂h/∂t + c·∇h = L h/Kn + sources.

f₀ is the Maxwellian of the gas at rest, and ⟨·⟩ the average over it. A polyatomic gas has a second
function g for its internal energy. Begin reading at `equations`. The parts are:

  directions, relaxation, velocities  the discrete velocities, and collisions on them
  cells, kernel, transport, turning   a sweep, which solves cell by cell along each direction
  walls, mirror, conduction           what the boundaries send into the gas
  system, acceleration, moments       GMRES over sweeps, with a correction in R13's moments

Some terms recur. *Lagged* values are those that a sweep takes from the previous iterate. E is the
matrix that turns R13's thirteen moments into an h. `rate` replaces ∂/∂t: it is 0 in a steady state,
iω in an oscillation, and real in an implicit time step.

The ranks divide the directions, and each sweeps its own through the whole mesh. Between sweeps,
each rank holds the moments of its own cells.
"""
