"""The paper's figures, against solutions without finite elements."""

import math

import numpy as np
from pytest import approx, warns
from support import reference

from r13fem import Gas, R13Warning
from r13fem.kinetic import boltzmann_channel, exact_channel

# The moments of `boltzmann_channel` converge slowly: its heat flux is itself about 0.1 % low.
HEAT_TOLERANCE = 3e-3


def test_the_layers_are_the_exact_ones_and_the_modified_walls_remove_them(script):
    with warns(R13Warning, match="Kn is 0.2"):
        demo = script("paper_layers", CELLS=100, ETAS="[5, 7, math.inf]")
    for (eta, model), found in demo["profiles"].items():
        gas = Gas.power_law(eta)
        if walls := demo["MODELS"][model].get("wall_model"):
            exact = exact_channel(gas, 0.2, temperature=(0, 0.2), wall_model=walls)
            for name in ("theta", "q_bar"):
                assert found[name] == approx(exact.sample(demo["x"])[name], abs=1e-5)
        else:
            flux = -0.2 * boltzmann_channel(gas, 0.2)["heat"]
            assert found["q"][:, 0] == approx(flux, rel=HEAT_TOLERANCE)
        spurious = walls == "original" and eta != 5
        assert (np.diff(found["theta"]) < 0).any() == spurious


def test_steady_heat_transfer_is_the_exact_one_at_birds_knudsen_numbers(script):
    demo = script("paper_heat_transfer", ETAS="[10, math.inf]")
    for (bird, eta, model), theta in demo["theta"].items():
        gas, omega = Gas.power_law(eta), 1 / 2 + 2 / (eta - 1)
        knudsen = math.sqrt(math.pi / 2) * 15 * bird / ((5 - 2 * omega) * (7 - 2 * omega))
        if model == "Boltzmann":
            flux = -0.2 * boltzmann_channel(gas, knudsen)["heat"]
            assert demo["flux"][bird, eta, model] == approx(flux, rel=HEAT_TOLERANCE)
        else:
            exact = exact_channel(gas, knudsen, temperature=(0, 0.2), wall_model=model)
            fields = exact.sample(demo["x"])
            assert theta == approx(fields["theta"], abs=1e-5)
            assert demo["flux"][bird, eta, model] == approx(fields["q"][:, 0], rel=1e-3)


def test_couette_and_fourier_start_up_add_up_to_the_reference(script):
    demo = script("paper_start_up", TIMES=[0.1], STEP=1e-3)
    (both,) = reference("channel_transient")
    state = both["states"][0]
    couette, fourier = (demo["profiles"][flow, "modified", state["time"]] for flow in demo["FLOWS"])
    nodes = np.rint((np.ravel(both["points"]) + 0.5) * demo["CELLS"]).astype(int)
    for name in ("theta", "v", "q_bar", "sigma_bar"):
        found = (couette[name] + fourier[name])[nodes]
        # Crank–Nicolson rings after a sudden start.
        assert found == approx(np.array(state["fields"][name]), abs=1e-3)
