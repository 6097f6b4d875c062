"""What a Jupyter notebook shows of pictures and solutions."""

import re

from mpi4py import MPI

import pytest

from r13fem import Gas, Units, Wall, channel_mesh
from r13fem.kinetic import exact_channel

# Each cell, with the number of images that it must show.
CELLS = {
    "import r13fem; mesh = r13fem.channel_mesh(4)": 0,
    "r13fem.plot(mesh)": 1,
    "figure = r13fem.plot(mesh, 'mesh.png')": 1,
    "figure": 1,
    "table = r13fem.Table('table.csv'); table.add({'x': 1, 'y': 2})": 0,
    "table.plot()": 1,
    "import matplotlib.pyplot as plt; r13fem.plot(mesh, axes=plt.subplots()[1])": 1,
    "table.plot(); r13fem.plot(mesh); 3": 2,
}


def test_a_real_kernel_shows_each_picture_once(tmp_path_factory, monkeypatch):
    tmp_path = tmp_path_factory.mktemp("kernel")  # short, as the name of a socket must be
    jupyter = pytest.importorskip("jupyter_client")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    manager = jupyter.KernelManager(transport="ipc", ip=str(tmp_path / "ipc"))
    manager.start_kernel(cwd=tmp_path)
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(60)
        for cell, images in CELLS.items():
            outputs = []
            reply = client.execute_interactive(cell, output_hook=outputs.append, timeout=120)
            assert reply["content"]["status"] == "ok", reply["content"]
            shown = [each["content"].get("data", {}) for each in outputs]
            assert sum("image/png" in data for data in shown) == images, cell
    finally:
        client.stop_channels()
        manager.shutdown_kernel()


def displayed(solution):
    """The HTML, and each table's rows as dicts."""
    html = solution._repr_mimebundle_()["text/html"]
    tables = []
    for table in re.findall("<table>(.*?)</table>", html):
        rows = re.findall("<tr>(.*?)</tr>", table)
        header, *body = (re.findall("<t[hd]>(.*?)</t[hd]>", row) for row in rows)
        tables.append({row[0]: dict(zip(header, row, strict=True)) for row in body})
    return html, tables


def test_a_solution_displays_its_integrals(channel):
    html, (table,) = displayed(channel().solve())
    exact = exact_channel(Gas.maxwell(), 0.2, temperature=(0, 0.2)).sample([[0]])["q"][0, 0]
    assert float(table["right"]["heat_flow"]) == pytest.approx(exact, rel=1e-5)
    assert "Steady state, R13" in html


def test_a_slowly_vibrating_wall_displays_the_stiffness_of_boyles_law_with_its_unit(channel):
    walls = {"left": Wall(velocity=(1e-5, 0)), "right": Wall()}
    units = Units("100 Pa", "300 K", "mm")
    problem = channel(gas=Gas.named("argon"), knudsen=None, units=units, boundaries=walls)
    html, (flows, modes) = displayed(problem.harmonic("1 Hz"))
    assert "omega = 6.28319 rad/s" in html
    assert complex(flows["left"]["heat_flow [W/m^2]"]).real == pytest.approx(
        100 * 1e-5 / 2, rel=1e-3
    )
    assert float(modes["left"]["stiffness [N/m^3]"]) == pytest.approx(100 / 1e-3, rel=1e-4)


@pytest.mark.parallel
def test_one_rank_alone_may_display_a_solution(channel):
    solution = channel(mesh=channel_mesh(8)).solve()
    if MPI.COMM_WORLD.rank == 0:
        assert "Steady state" in displayed(solution)[0]
    assert MPI.COMM_WORLD.allreduce(1) == MPI.COMM_WORLD.size
