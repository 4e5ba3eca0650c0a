"""The Cython example of the manual compiles, and runs on threads without Python."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import LowLevelCallable

import railcore as rc
from tests.random_railways import random_railway

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "platform_doors.pyx"
FAULTY = """
cdef api double not_a_number(const Exchange *at, void *user_data) noexcept nogil:
    return at.capacity * 1e308 * 1e308 * 0 if at.boarding else 10

cdef api double other_arguments(double x) noexcept nogil:
    return x
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cython")
    with Path(shutil.copy(EXAMPLE, folder)).open("a") as source:
        source.write(FAULTY)
    build = [sys.executable, "-m", "Cython.Build.Cythonize", "--inplace", EXAMPLE.name]
    subprocess.run(build, cwd=folder, check=True, env=os.environ | {"CFLAGS": "-O0 -g0"})
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        module = importlib.import_module(EXAMPLE.stem)
    return lambda name: LowLevelCallable.from_cython(module, name)


def the_same_in_python(at):
    crowding = 1 + 0.4 * at.on_board / at.capacity
    return 19 + crowding * (1.2 * at.alighting + 1.5 * at.boarding) / at.doors


def test_a_compiled_law_gives_what_the_same_law_gives_in_python(compiled, tmp_path):
    railway = random_railway(tmp_path, 1)
    fast, slow, usual = (
        rc.simulate(*railway, capacity=30, cars=1, dwell_law=law, runs=6, threads=2)
        for law in (compiled("required_dwell"), the_same_in_python, None)
    )
    pd.testing.assert_frame_equal(fast.calls, slow.calls)
    pd.testing.assert_frame_equal(fast.runs, slow.runs)
    assert (fast.calls.required_dwell.min(), usual.calls.required_dwell.min()) == (19, 15)


@pytest.mark.parametrize(
    ("name", "message"),
    [("not_a_number", "gave nan for trip"), ("other_arguments", "Declare it as")],
)
def test_a_faulty_compiled_law_is_named(compiled, tmp_path, name, message):
    with pytest.raises(rc.InputError, match=message):
        rc.simulate(*random_railway(tmp_path, 1), dwell_law=compiled(name), runs=4, threads=2)
