"""Whatever is passed to the compiled core, it answers or raises."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railcore import _core

pytestmark = pytest.mark.kernels


def ints(*values):
    return np.array(values, dtype=np.int32)


def longs(*values):
    return np.array(values, dtype=np.int64)


def floats(*values):
    return np.array(values, dtype=np.float64)


def arguments():
    network = {"nodes": 3, "tail": ints(0, 0, 1), "head": ints(1, 2, 2)}
    network |= dict.fromkeys(["free_time", "capacity", "alpha", "beta"], floats(1, 3, 1))
    shared = {
        "sink": ints(2),
        "source": ints(0, 1),
        "passengers": floats(5, 1),
        "group": ints(0, 1),
    }
    return {
        "network": network,
        "demand": shared | {"first_entry": longs(0, 2), "groups": 2},
        "start": {"flow": floats(2, 3, 3), "same_demand": False, "first_arc": longs(0, 3)}
        | {"arc": ints(0, 1, 2), "share": floats(0.4, 0.6, 1)},
        "entrances": {"first": longs(0, 2), "time": ints(10, 20), "node": ints(0, 1)},
        "rows": shared
        | {"first_row": longs(0, 2), "origin": ints(0, 0), "source": ints(-1, 1)}
        | {"start": ints(0, 5), "end": ints(15, 5)},
    }


def call(given, measures=None):
    network, demand, start, entrances, rows = (SimpleNamespace(**part) for part in given.values())
    solved = _core.solve_equilibrium(
        network,
        demand,
        method=_core.Method.bush,
        gap=1e-9,
        max_iterations=20,
        time_limit=10,
        threads=2,
        instructions=_core.widest_instruction_set(),
        measures=measures,
        warm_start=start,
        keep_bushes=True,
        on_progress=None,
    )
    return solved, _core.spread_demand(network, entrances, rows)


ARRAYS = [
    (part, name)
    for part, columns in arguments().items()
    for name, value in columns.items()
    if isinstance(value, np.ndarray)
]


def test_the_unspoilt_arguments_work():
    solved, spread = call(arguments())
    assert solved["flow"][1:].sum() == pytest.approx(6)
    assert spread["served"].tolist() == [5, 1]


@pytest.mark.parametrize(("part", "name"), ARRAYS)
@pytest.mark.parametrize(
    "spoil",
    [lambda a: a[:-1], lambda a: a[np.newaxis], lambda a: a.astype(np.float32), lambda a: None],
    ids=["short", "two-dimensional", "float32", "none"],
)
def test_a_wrong_shape_or_type_raises(part, name, spoil):
    given = arguments()
    given[part][name] = spoil(given[part][name])
    with pytest.raises(ValueError, match=r"must|entries"):
        call(given)


@pytest.mark.parametrize(
    ("part", "name"),
    [
        (p, n)
        for p, n in ARRAYS
        if arguments()[p][n].dtype.kind == "i" and n not in ("time", "start", "end")
    ],
)
@pytest.mark.parametrize("index", [-2, 1000])
def test_a_wrong_index_raises(part, name, index):
    given = arguments()
    given[part][name] = np.append(given[part][name][:-1], index).astype(given[part][name].dtype)
    with pytest.raises(ValueError, match="must"):
        call(given)


def test_a_warm_start_that_repeats_an_arc_raises():
    given = arguments()
    given["start"]["arc"] = ints(0, 0, 2)
    with pytest.raises(ValueError, match="twice"):
        call(given)


def test_wrong_measures_raise():
    with pytest.raises(ValueError, match="three columns"):
        call(arguments(), measures=np.zeros((3, 2)))


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.sampled_from(ARRAYS), st.integers(0, 2), st.integers(-1, 3)), max_size=4)
)
def test_plausible_nonsense_raises_or_gives_finite_flows(changes):
    given = arguments()
    for (part, name), at, value in changes:
        given[part][name] = given[part][name].copy()
        given[part][name][at % len(given[part][name])] = value
    try:
        solved, _ = call(given)
    except ValueError:
        return
    assert np.isfinite(solved["flow"]).all()
