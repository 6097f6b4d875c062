"""The particle demo, against measured drag and the limits of dense and free-molecular gas."""

import math

from pytest import approx

from r13fem import Gas


def test_particles_in_air_have_the_measured_drag_and_the_limits_of_theory(script):
    demo = script("particle", PRESSURES=[1.34e5, 13.4], SIZE=0.6)
    sphere, pair = demo["sphere"], demo["pair"]
    knudsen, slip = sphere["Kn"], sphere["slip correction"]
    assert knudsen == approx([0.01, 100], rel=0.01)

    # Allen and Raabe's fit of 1985, which is not the one that the demo draws.
    assert slip == approx(
        [1 + k * (1.142 + 0.558 * math.exp(-0.999 / k)) for k in knudsen], rel=0.05
    )
    # Stimson and Jeffery's drag, which the pair's slip correction is counted from.
    assert pair["slip correction"][0] == approx(1, abs=0.02)

    # Epstein's drag per m/s, and Waldmann's force at 1000 K/m.
    air, radius, temperature = Gas.named("air"), 5e-6, 296.15
    speed, model = air.mean_speed(temperature), air.at(temperature).coefficients()
    drag = 6 * math.pi * air.viscosity(temperature) * radius / slip[1]
    assert drag == approx(32 / 3 * radius**2 * 13.4 / speed * (1 + 0.9 * math.pi / 8), rel=0.02)
    translation = air.conductivity(temperature) * (
        1 - model.internal_conductivity / model.conductivity
    )
    force = drag * 1e-6 * sphere["drift [µm/s]"][1]
    assert force == approx(32 / 15 * radius**2 * translation * 1000 / speed, rel=0.02)
    assert sphere["K"][1] == approx(sphere["Waldmann"][1], rel=0.02)
    assert slip[1] == approx(sphere["Epstein"][1], rel=0.02)
