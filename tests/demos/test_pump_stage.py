"""The pump's stage, against long channels in series and Onsager's reciprocity."""

import numpy as np
from pytest import approx


def integral(solution, xs, ys):
    """∫ q_x in W over a rectangle given in µm, by the midpoint rule graded toward its sides."""
    edges = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    x, y = np.meshgrid(
        *(low + (high - low) * (edges[1:] + edges[:-1]) / 2 for low, high in (xs, ys))
    )
    flux = solution.sample(np.column_stack([x.ravel(), y.ravel()]))["q"][:, 0].reshape(x.shape)
    return 1e-12 * np.ptp(xs) * np.ptp(ys) * np.diff(edges) @ flux @ np.diff(edges)


def test_a_long_stage_pumps_as_its_channels_in_series_and_as_reciprocity_demands(script):
    pressure, warming, temperature = 1e5, 20, 300
    demo = script("pump_stage", GAS='"argon"', PRESSURES=[pressure], GAPS=(1, 3), LENGTHS=(80, 50))
    ends, curve = demo["ends"], demo["curve"]
    assert ends["flow [sccm]"] == approx(ends["long channels [sccm]"], rel=0.05)
    assert ends["stall pressure [Pa]"] == approx(ends["long channels [Pa]"], rel=0.05)
    assert curve["flow [sccm]"][[0, -1]] == approx([ends["flow [sccm]"][0], 0], abs=1e-12)

    # Onsager: the volume that the walls' temperature T(x) pumps, times a back pressure, is
    # ∫ q·∇T/T₀ for the heat flux q that this back pressure drives between even walls.
    back_pressure = 0.01 * pressure
    pumping = demo["solve"](pressure, warming, 0)
    leaking = demo["solve"](pressure, 0, back_pressure)
    narrow = integral(leaking, (0, 80), (0, 0.5))
    wide = integral(leaking, (-25, 0), (0, 1.5)) + integral(leaking, (80, 105), (0, 1.5))
    heat = warming / temperature * (narrow / 80e-6 - wide / 50e-6)
    density = pressure * demo["gas"].molecular_mass / (1.380649e-23 * temperature)
    assert pumping.mass_flow("right") / density * back_pressure == approx(heat, rel=0.01)
