"""The particle demo, against measured drag and the limits of dense and free-molecular gas."""

import math

from pytest import approx

from r13fem import Gas, read_mesh


def allen_and_raabe(knudsen):
    """Their fit of 1985 to the slip correction in air. The demo draws another."""
    return 1 + knudsen * (1.142 + 0.558 * math.exp(-0.999 / knudsen))


def test_particles_in_air_have_the_measured_drag_and_the_limits_of_theory(script):
    demo = script("particle", PRESSURES=[1.34e5], SIZE=0.5)
    assert demo["sphere"]["Kn"] == approx([0.01], rel=0.01)
    assert demo["sphere"]["slip correction"] == approx([allen_and_raabe(0.01)], rel=0.01)
    # The pair's is counted from the Stokes drag of touching spheres.
    assert demo["pair"]["slip correction"] == approx([1], rel=0.02)

    pressure, temperature, radius = 13.4, 296.15, 5e-6
    free = demo["respond"](read_mesh(demo["geometry"], parameters={"size": 0.5}), pressure, 1)
    assert free["slip correction"] == approx(allen_and_raabe(100), rel=0.05)
    assert free["K"] == approx(demo["waldmann"], rel=0.02)

    # Epstein's drag per m/s, and Waldmann's force at 1000 K/m.
    air = Gas.named("air").at(temperature)
    speed, model = air.mean_speed(temperature), air.coefficients()
    drag = 6 * math.pi * air.viscosity(temperature) * radius / free["slip correction"]
    epstein = 32 / 3 * radius**2 * pressure / speed * (1 + 0.9 * math.pi / 8)
    assert drag == approx(epstein, rel=0.02)
    translation = 1 - model.internal_conductivity / model.conductivity
    waldmann = 32 / 15 * radius**2 * translation * air.conductivity(temperature) * 1000 / speed
    assert drag * 1e-6 * free["drift [µm/s]"] == approx(waldmann, rel=0.02)
