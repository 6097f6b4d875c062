"""The linearized Boltzmann equation, by discrete velocities. docs/boltzmann.md has the method.

With f = f₀(1 + h) and velocities c in units of √(kT₀/m),

    ∂h/∂t + c·∇h = L h/Kn + sources.

⟨·⟩ is the average over the Maxwellian f₀. The ranks share out the directions, which each sweeps
through the whole mesh. Between sweeps, each has the moments of its own cells.
"""
