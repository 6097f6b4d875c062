import codecs
import copy
import json
import math
import re
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from r13fem import InputError
from r13fem.arguments import COORDINATES, SOLVERS
from r13fem.boundaries import BOUNDARIES
from r13fem.cli.case.case_file import read_case
from r13fem.cli.case.keys import CASE
from r13fem.cli.case.objects import case_arguments
from r13fem.solvers.stepping import METHODS

FULL = """# température
format_version = 1
[mesh]
shape = "annulus"
cells = [2, 8]
cell_type = "triangle"
[gas]
eta = inf
knudsen = {gas = 0.1}
[boundaries."entrée chaude"]
type = "opening"
pressure = "1 + x"
[boundaries.outer]
type = "wall"
velocity = [0, "1j"]
thermal_accommodation = 0.5
power = 1
[boundaries.7]
type = "periodic"
partner = 8
[solids.core]
conductivity = 2
[problem]
wall_model = "original"
petsc_options = {ksp_rtol = 1e-9}
[time]
end = 1
step = 0.1
method = "crank-nicolson"
initial = {theta = 0.1}
[sweep]
key = "problem.degree"
values = [1, 2]
[output]
fields = false
probes = [[1, 0]]
pictures = ["theta", {field = "v", streamlines = "none"}]
profiles.across = {start = [0, 0], end = [2, 0]}
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "un café.toml"

    def call(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_case(path)

    return call


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + FULL.encode(),
        FULL.encode("utf-16"),
        FULL.encode("utf-16-be"),
        FULL.encode("cp1252"),
        FULL.replace("\n", "\r\n").encode(),
        FULL.replace("\n", "\r").rstrip().encode(),
    ],
    ids=["mark", "utf-16", "utf-16 unmarked", "code page", "crlf", "cr"],
)
def test_the_encoding_and_line_ends_do_not_change_the_case(read, saved):
    assert read(saved) == read(FULL)


def test_letter_case_matters_only_in_the_users_own_names(read):
    own = "entrée chaude|outer|core|1j|across|ksp_rtol|1 \\+ x|{gas"
    shouted = re.sub(own, lambda name: name[0].lower(), FULL.upper(), flags=re.IGNORECASE)
    found, clean = read(shouted), read(FULL)
    found.tables["sweep"]["key"] = clean["sweep"]["key"]
    assert (found.tables, found.sweep) == (clean.tables, clean.sweep)
    assert "Outer" in read(FULL.replace("outer", "Outer"))["boundaries"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("knudsen", "knudson", "Did you mean 'knudsen'"),
        ("[gas]", "[gass]", "Did you mean 'gas'"),
        ("shape", "shap", "Did you mean 'shape'"),
        ('"channel"', '"chanel"', "Did you mean 'channel'"),
        ('"wall"', '"wal"', "Did you mean 'wall'"),
        ("temperature = 0.2", "temprature = 0.2", "[boundaries.right]: Unknown key 'temprature'"),
        ("eta = 10", "eta = 10\ndegree = 3", "'degree' is a key of [problem]"),
        ("eta = 10", "eta = 10\nETA = 5", "'eta' is given twice"),
        ("eta = 10", "eta = 10\neta = 5", "given twice"),
        ('type = "wall"\n', "", "'type' is missing"),
        ('shape = "channel"', "", "or give 'file'"),
        ("knudsen = 0.2", "", "Give knudsen"),
        ("knudsen = 0.2", "knudsen = 0.2\ndelta = 3", "only one of gas.knudsen and gas.delta"),
        ("knudsen = 0.2", "knudsen = -0.2", "gas.knudsen is -0.2, but must be a positive"),
        ("knudsen = 0.2", "knudsen = nan", "gas.knudsen is nan"),
        ("eta = 10", "eta = NaN", "gas.eta is nan"),
        ("0, 0.1, 0", "0, inf, 0", "boundaries.right.velocity is [0, inf, 0]"),
        ("cells = 24", "cells = 2.5", "whole number"),
        ("cells = 24", "cells = true", "mesh.cells is true"),
        ("cells = 24", "cells = " + "9" * 5000, "not valid TOML"),
        ("cells = 24", "cells = " + "[" * 5000, "nested too deeply"),
        ("knudsen = 0.2", "knudsen = 0,2", "with a point"),
        ("knudsen = 0.2", "knudsen = .2", "a digit on each side"),
        ('"channel"', "“channel”", "straight quotes"),
        ("temperature = 0.2", "temperature = 300 K", "(at line 14"),
        ("temperature = 0.2", "temperature = 1 + x", 'go in "quotes"'),
        ("boundaries.left", "boundaries.entrée", "Quote names"),
        ('shape = "channel"', r'file = "C:\Users\pump.msh"', "forward slashes"),
        ("0, 0.1, 0]", "0, 0.1", "cut short"),
        ("[mesh]", "format_version = 2\nnovelty = 1\n[mesh]", "Upgrade r13fem"),
        ("[mesh]", "[time]\nend=1\nstep=1\n[duct]\n[mesh]", "only one of [time] and [duct]"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_file(read, channel, old, new, said):
    with pytest.raises(InputError, match=re.escape(said)) as caught:
        read(channel.replace(old, new))
    assert "un café.toml" in str(caught.value)


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("start = 1\nstop = 2\ncount = 3", (1, 1.5, 2)),
        ('start = 0.01\nstop = 1\ncount = 3\nspacing = "log"', (0.01, 0.1, 1)),
        ('start = "1 K"\nstop = "3 K"\ncount = 3', ("1 K", "2 K", "3 K")),
        ('start = "0 degC"\nstop = "283.15 K"\ncount = 3', ("0 degC", "5 degC", "10 degC")),
        ('values = [0.1, "x"]', (0.1, "x")),
        ('start = "T0-1 K"\nstop = "T0 + 3 degC"\ncount = 3', ("T0 - 1 K", "T0 + 1 K", "T0 + 3 K")),
    ],
)
def test_each_point_of_a_sweep_is_the_case_with_one_value_changed(read, channel, sweep, values):
    case = read(f'{channel}[sweep]\nkey = "boundaries.right.temperature"\n{sweep}')
    for point, value in zip(case.points, values, strict=True):
        changed = channel.replace("temperature = 0.2", f"temperature = {json.dumps(value)}")
        assert point.tables == read(changed).tables | {"sweep": case["sweep"]}


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        ('key = "knudsen"\nvalues = [1]', "a table and its key"),
        ('key = "gas.knudson"\nvalues = [1]', "Did you mean 'knudsen'"),
        ('key = "boundaries.rigt.temperature"\nvalues = [1]', "Did you mean 'right'"),
        ('key = "gas.knudsen"\nvalues = [1, -1]', "gas.knudsen is -1"),
        ('key = "gas.knudsen"\nvalues = [1, 1.0]', "must all differ"),
        ('key = "gas.knudsen"\nvalues = [1]\nstart = 1', "either values, or"),
        ('key = "gas.knudsen"\nstart = "1 Pa"\nstop = "2 K"\ncount = 2', "same kind"),
        ('key = "gas.knudsen"\nstart = 0\nstop = 1\ncount = 2\nspacing = "log"', "above 0"),
    ],
)
def test_a_bad_sweep_is_refused_by_the_reader(read, channel, sweep, said):
    with pytest.raises(InputError, match=said):
        read(f"{channel}[sweep]\n{sweep}")


KNUDSENS = '[[sweep]]\nkey = "gas.knudsen"\nvalues = [1, 2]\n'


def test_two_keys_give_every_combination_and_the_first_varies_fastest(read, channel):
    case = read(f'{channel}{KNUDSENS}[[sweep]]\nkey = "gas.eta"\nstart = 5\nstop = 9\ncount = 3')
    pairs = [(point["gas"]["knudsen"], point["gas"]["eta"]) for point in case.points]
    assert pairs == [(1, 5), (2, 5), (1, 7), (2, 7), (1, 9), (2, 9)]


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        (KNUDSENS * 2, "different keys"),
        (KNUDSENS + KNUDSENS.replace("gas.knudsen", "Gas.Knudsen"), "different keys"),
        (KNUDSENS + KNUDSENS.replace("knudsen", "knudsen.core"), "different keys"),
        (
            KNUDSENS.replace("gas.knudsen", "boundaries.right.temperature")
            + KNUDSENS.replace("gas.knudsen", "boundaries.right"),
            "different keys",
        ),
        (KNUDSENS * 3, "one or two"),
        (KNUDSENS + '[[sweep]]\nkey = "gas.eta"', "of gas.eta: give either"),
        (KNUDSENS + '[[sweep]]\nkey = "gas.etta"\nvalues = [5]', "Did you mean 'eta'"),
        (KNUDSENS[1:].replace("]]", "]") * 2, "both headed"),
        ('[sweep]\nkey = ["gas.knudsen", "gas.eta"]\nvalues = [[1], [5]]', "both headed"),
        (
            "".join(
                f'[[sweep]]\nkey = "gas.{key}"\nstart = 5\nstop = 9\ncount = 200\n'
                for key in ("knudsen", "eta")
            ),
            "40,000 points",
        ),
    ],
)
def test_a_bad_pair_of_keys_is_refused_by_the_reader(read, channel, sweep, said):
    with pytest.raises(InputError, match=said):
        read(channel + sweep)


def test_swept_values_in_mixed_units_lie_on_one_axis(read, channel):
    case = read(f'{channel}[sweep]\nkey = "harmonic.omega"\nvalues = ["5 kHz", "2 MHz", "1 Hz"]')
    assert case.sweep.keys[0].axis() == ([5, 2000, 0.001], "kHz")


def test_swept_departures_from_rest_lie_on_one_axis(read, channel):
    values = 'values = ["p0 - 5 Pa", "p0 + 1 mbar"]'
    case = read(f'{channel}[sweep]\nkey = "boundaries.left.temperature"\n{values}')
    assert case.sweep.keys[0].axis() == ([-5, 100], "Pa above p0")


def test_the_manual_has_every_key():
    manual = (ROOT / "docs" / "case-file.md").read_text("utf-8")
    tables = {name: getattr(table, "keys", {}) for name, table in CASE.keys.items()}
    assert [key for keys in tables.values() for key in keys if f"`{key}`" not in manual] == []


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def places(tables, path=()):
    for key, value in tables.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from places(value, (*path, key))


words = st.sampled_from([path[-1] for path in places(tomllib.loads(FULL))]) | st.text(max_size=8)
anything = st.recursive(
    st.booleans() | st.integers() | st.floats() | words | st.sampled_from([math.nan, 10**400]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=5,
)


def accepted_or_refused(read, content):
    with suppress(InputError):
        case = read(content)
        json.dumps(case.tables, allow_nan=False)
        case_arguments(case)


@settings(max_examples=300)
@given(path=st.sampled_from(list(places(tomllib.loads(FULL)))), value=anything)
def test_any_value_at_any_key_gives_finite_tables_or_an_input_error(read, path, value):
    tables = inner = copy.deepcopy(tomllib.loads(FULL))
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    accepted_or_refused(read, "\n".join(f"{key} = {toml(entry)}" for key, entry in tables.items()))


@settings(max_examples=300)
@given(at=st.integers(0, len(FULL)), lost=st.integers(0, 40), noise=st.binary(max_size=4))
def test_any_damage_to_the_bytes_gives_finite_tables_or_an_input_error(read, at, lost, noise):
    accepted_or_refused(read, FULL.encode()[:at] + noise + FULL.encode()[at + lost :])


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ('wall_model = "original"', 'solver = "?"', SOLVERS),
        ('wall_model = "original"', 'coordinates = "?"', COORDINATES),
        ('method = "crank-nicolson"', 'method = "?"', METHODS),
        ('type = "wall"', 'type = "?"', BOUNDARIES),
    ],
)
def test_a_case_file_has_the_same_keywords_as_python(tmp_path, old, new, names):
    (tmp_path / "case.toml").write_text(FULL.replace(old, new), "utf-8")
    with pytest.raises(InputError) as refusal:
        read_case(tmp_path / "case.toml")
    valid = re.findall(r"'(.+?)'", str(refusal.value).split("Valid:")[1])
    assert set(valid) == set(names)
