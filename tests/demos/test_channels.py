"""The paper's figures and the Knudsen minimum, against solutions without finite elements."""

import math

import numpy as np
from pytest import approx
from support import reference

from r13fem import Gas
from r13fem.kinetic import accuracy, exact_channel


def test_the_layers_are_the_exact_ones_and_the_modified_walls_remove_them(script):
    demo = script("paper_layers", warning="Kn is 0.2", CELLS=100, ETAS="[5, 7, math.inf]")
    for (eta, walls), found in demo["profiles"].items():
        exact = exact_channel(Gas.power_law(eta), 0.2, temperature=(0, 0.2), wall_model=walls)
        for name in ("theta", "q_bar"):
            assert found[name] == approx(exact.sample(demo["x"])[name], abs=1e-5)
        spurious = walls == "original" and eta != 5
        assert (np.diff(found["theta"]) < 0).any() == spurious


def test_steady_heat_transfer_is_the_exact_one_at_birds_knudsen_numbers(script):
    demo = script("paper_heat_transfer", ETAS="[10, math.inf]")
    for (bird, eta, walls), theta in demo["theta"].items():
        omega = 1 / 2 + 2 / (eta - 1)
        knudsen = math.sqrt(math.pi / 2) * 15 * bird / ((5 - 2 * omega) * (7 - 2 * omega))
        exact = exact_channel(Gas.power_law(eta), knudsen, temperature=(0, 0.2), wall_model=walls)
        fields = exact.sample(demo["x"])
        assert theta == approx(fields["theta"], abs=1e-5)
        assert demo["flux"][bird, eta, walls] == approx(fields["q"][:, 0], rel=1e-3)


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


def test_the_flow_rate_is_the_exact_one_and_has_a_minimum(script):
    knudsens = [0.1, 0.27, 1.0]
    rates = script("knudsen_minimum", CELLS=30, KNUDSENS=knudsens)["rates"]
    exact = [accuracy(Gas.hard_sphere(), knudsen)["flow"]["r13"] for knudsen in knudsens]
    assert rates == approx(exact, rel=1e-6)
    assert rates[0] > rates[1] < rates[2]
