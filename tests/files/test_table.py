"""The table that a script fills, and the rule for logarithmic axes that sweeps share with it."""

import csv

from mpi4py import MPI

import numpy as np
import pytest

from r13fem import InputError, Table
from r13fem.support.parallel import together

WORLD = MPI.COMM_WORLD
DECADES = np.geomspace(1, 1e4, 5)


def filled(folder, **columns):
    table = Table(folder / "table.csv")
    for row in zip(*columns.values(), strict=True):
        table.add(dict(zip(columns, row, strict=True)))
    return table


@pytest.mark.parallel
def test_each_row_is_printed_once_and_saved_in_full_as_it_comes(folder, capsys):
    path = folder / "new" / "leak.csv"
    table = Table(path, "A leak")
    table.add({"pressure [Pa]": 10, "Q": 1 / 3})
    assert path.read_text().splitlines() == ["pressure [Pa],Q", f"10,{1 / 3}"]
    WORLD.barrier()
    table.add({"Q": np.float64(-2e-7), "pressure [Pa]": np.int64(20)})
    assert list(csv.reader(path.read_text().splitlines()))[2] == ["20", "-2e-07"]
    assert table["Q"].tolist() == [1 / 3, -2e-7]
    printed = WORLD.allgather(capsys.readouterr().out.splitlines())
    assert printed[0] == [
        "A leak",
        "pressure [Pa]           Q",
        "           10      0.3333",
        "           20      -2e-07",
    ]
    assert not any(printed[1:])


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda table: table.add([1, 2]), "A row is a dict"),
        (lambda table: table.add({"x": 1}), "has the columns 'x' and 'rise'"),
        (lambda table: table.add({"x": 1, "rise": 2j}), "one real number"),
        (lambda table: table.add({"x": 1, "rise": np.ones(3)}), "one real number"),
        (lambda table: table.add({"x": 1, "rise": None if WORLD.rank else "2"}), "one real"),
        (lambda table: table["ris"], "Did you mean 'rise'"),
        (lambda table: table.plot(["rise", "limit"]), "Unknown column 'limit'"),
        (lambda table: table.plot([]), "A panel is"),
        (lambda _: Table("table.xlsx"), "must end in .csv"),
        (lambda _: Table("table.csv").plot(), "needs a row"),
    ],
)
def test_bad_input_is_refused_on_every_rank_and_changes_nothing(folder, call, said):
    table = filled(folder, x=[1], rise=[2])
    with pytest.raises(InputError, match=said):
        call(table)
    assert table["rise"].tolist() == [2]
    assert (folder / "table.csv").read_text() == "x,rise\n1,2\n"


@pytest.mark.parallel
def test_later_columns_of_a_panel_are_dashed_and_leave_its_range_alone(folder):
    columns = {"rise [K]": 1 + 1e3 / DECADES, "limit [K]": 1e-3 / DECADES, "other": DECADES}
    table = filled(folder, x=DECADES, **columns)
    figure = table.plot(["rise [K]", "limit [K]"], "other")
    assert (folder / "table.png").read_bytes().startswith(b"\x89PNG")
    assert (figure is None) == (WORLD.rank > 0)
    with together(WORLD):
        if figure is not None:
            first, second = figure.axes
            assert (first.get_ylabel(), second.get_ylabel()) == ("rise [K]", "other")
            assert [line.get_linestyle() for line in first.lines] == ["-", "--"]
            assert first.lines[1].get_ydata() == pytest.approx(columns["limit [K]"])
            assert [text.get_text() for text in first.get_legend().get_texts()] == ["limit"]
            assert 0.5 < first.get_ylim()[0] < 1.1


@pytest.mark.parametrize(
    ("x", "y", "logarithmic"),
    [
        (DECADES, 1 / DECADES, (True, True)),
        (DECADES, -1e-18 * DECADES, (True, True)),  # a flow into the gas
        (DECADES, [1, 2, np.nan, 300, 4000], (True, True)),
        (DECADES, 1 + 1 / DECADES, (True, False)),
        (DECADES, DECADES - 50, (True, False)),
        (np.arange(1, 21), np.arange(1, 21), (False, False)),  # wide, but evenly spaced
        (np.arange(5), DECADES, (False, True)),
    ],
)
def test_an_axis_is_logarithmic_if_its_values_span_decades(tmp_path, x, y, logarithmic):
    (axes,) = filled(tmp_path, x=x, y=y).plot().axes
    assert (axes.get_xscale() != "linear", axes.get_yscale() != "linear") == logarithmic
    heights = (axes.transData - axes.transAxes).transform(np.column_stack([x, y]))[:, 1]
    assert 0 < np.nanmin(heights) < 0.1
    assert 0.9 < np.nanmax(heights) < 1
