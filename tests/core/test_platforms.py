"""What Windows and macOS do differently, acted out on any system."""

import datetime
import os
import sys
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import railcore as rc
from railcore.io import folder
from railcore.memory import free_bytes
from railcore.model.time_zones import on_wall_clock
from tests import tiny


def test_a_table_that_is_open_elsewhere_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    result = tiny.assign(tmp_path, {"t": "A 8:00, B 8:10"}, ["A,B,8:00,8:00,9"])
    result.save(tmp_path / "out", report=False)
    really_open = Path.open

    def locking(path, mode="r", *others, **named):
        if (path, mode) == (tmp_path / "out" / "loads.csv", "r+b"):
            raise PermissionError
        return really_open(path, mode, *others, **named)

    monkeypatch.setattr(folder, "_OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(Path, "open", locking)
    with pytest.raises(rc.InputError, match=r"loads\.csv is open in another program"):
        result.save(tmp_path / "out", report=False)
    assert rc.read_result(tmp_path / "out").summary["served"] == 9


# In 2010 St. John's changed its clocks a minute after midnight, and Lord Howe by half an hour.
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/St_Johns", "Australia/Lord_Howe"])
def test_wall_clocks_need_no_database_but_pythons(zone):
    times = 1_262_304_000 + np.arange(0, 365 * 86_400, 1000, dtype=np.int64)
    clocks = (datetime.datetime.fromtimestamp(own, ZoneInfo(zone)) for own in times.tolist())
    shown = [own.replace(tzinfo=datetime.UTC).timestamp() for own in clocks]
    assert on_wall_clock(times, zone).tolist() == shown


def test_on_a_mac_all_memory_counts_as_free(monkeypatch):
    sizes = {"SC_PHYS_PAGES": 1000, "SC_PAGE_SIZE": 16_384}
    monkeypatch.delenv("RAILCORE_MEMORY_GB", raising=False)
    with monkeypatch.context() as mac:
        mac.setattr(sys, "platform", "darwin")
        mac.setattr(os, "sysconf", sizes.get, raising=False)
        free = free_bytes()
    assert free == 16_384_000
