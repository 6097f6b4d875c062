"""A problem holds its arguments as they were given, and reads formulas as they are written."""

import numpy as np
import pytest
from flows import HARD, channel, enclosed

import r13fem
from r13fem import Wall

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:The mesh is too coarse")]


def test_a_reused_array_gives_each_problem_its_own_value():
    units, velocity, problems = r13fem.Units(1e3, 300, "100 um"), np.zeros(2), []
    for velocity[1] in (1, 2, 3):
        problems.append(channel(r13fem.Gas.named("Ar"), None, Wall(velocity=velocity), units=units))
    forces = np.array([problem.solve().force("right")[1] for problem in problems])
    assert forces / forces[0] == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("as_function", [False, True])
def test_a_knudsen_number_changed_in_place_gets_a_new_matrix(as_function):
    table = {"gas": 0.1}
    knudsen = (lambda x: table["gas"] + 0 * x[0]) if as_function else table
    problem = channel(knudsen=knudsen, right=Wall(1))
    table["gas"] = 0.5
    expected = channel(knudsen=0.5, right=Wall(1)).solve().heat_flow("left")
    assert problem.replace(knudsen=knudsen).solve().heat_flow("left") == pytest.approx(expected)


def test_coordinates_that_compare_equal_may_still_differ():
    class Deep(r13fem.forms.Cartesian):
        def __init__(self, depth):
            vars(self)["depth"] = depth

        def weight(self, x):
            return self.depth + 0 * x[0]

    problem = channel(right=Wall(1), coordinates=Deep(2.0))
    flows = [p.solve().heat_flow("left") for p in (problem, problem.replace(coordinates=Deep(1.0)))]
    assert flows[0] == pytest.approx(2 * flows[1])


@pytest.mark.parametrize("width", [1, 0.3])
def test_a_formula_is_evaluated_on_the_walls_and_not_beyond(width):
    mesh, seen = r13fem.rectangle_mesh(10, 3, size=(width, 1)), []

    def source(x):
        seen.append(x[0].copy())
        return np.sqrt(x[0] * (width - x[0]))

    r13fem.Problem(mesh, HARD, 0.1, enclosed(mesh), heat_source=source)
    x = np.concatenate(mesh.comm.allreduce(seen))
    assert set(x[np.minimum(x, width - x) < 1e-9]) == {0, width}


def test_a_rank_without_cells_takes_part_in_a_mean():
    state = channel(cells=1).initial_state({"theta": "1 + x"})
    assert state.mean("theta") == pytest.approx(1)


def test_an_end_far_short_of_the_step_is_still_reached():
    assert [state.time for state in channel().evolve(1e-9, 1)] == [1e-9]
