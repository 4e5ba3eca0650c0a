"""What is said where the timing of synthetic demand, and not the railway, decides the loads."""

import pytest

import railcore as rc
from tests.tiny import DATE, assign, every, simulate, write_demand, write_feed

FROM_SIX = every("t", 10, 60, "A 0, B 5, C 10")
PEAK = "A,C,8:00,8:15,120"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        # Two a minute come from 05:00, and those before 05:50 are early.
        (["A,C,5:00,7:00,240"], "about 100 passengers pile"),
        (["A,C,5:00,7:00,240"], "06:00 from A Street 120% full, the fullest of the day."),
        (["A,C,5:00,7:00,240", "A,C,9:00,15:00,9000"], "06:00 from A Street 120% full."),
        (["A,C,5:00,7:00,120", "A,C,7:00,15:00,2700"], "60% full, the fullest of the day"),
        (["A,C,5:00,7:00,60", PEAK], "about 25 passengers pile onto the first trains. Those"),
        (["A,C,4:00,5:00,120"], "about 120 passengers pile"),
    ],
)
def test_a_window_that_opens_before_the_service_is_warned_of(tmp_path, rows, words):
    (warning,) = assign(tmp_path, FROM_SIX, rows, alpha=0).summary["warnings"]
    assert words in warning


def test_a_service_that_starts_thinly_is_warned_of(tmp_path):
    trains = every("early", 30, 2, "A 0, B 5, C 10", first="5:00") | FROM_SIX
    (warning,) = assign(tmp_path, trains, ["A,C,5:00,7:00,480"], alpha=0).summary["warnings"]
    assert "about 160 passengers" in warning


@pytest.mark.parametrize(
    ("trains", "rows"),
    [
        pytest.param(FROM_SIX, ["A,C,5:50,7:00,1400"], id="one headway before"),
        pytest.param(FROM_SIX, ["A,C,5:00,7:00,12", "A,C,7:00,15:00,900"], id="a few"),
        pytest.param(FROM_SIX, ["A,C,5:00,5:15,150"], id="counted by quarter hour"),
        pytest.param(FROM_SIX, ["A,C,5:00,5:00,150"], id="taps"),
        pytest.param({"t": "A 6:00, C 6:10"}, ["A,C,5:00,6:00,150"], id="the only train"),
        pytest.param(every("t", 60, 9, "A 0, C 9"), ["A,C,5:00,9:00,600"], id="hourly trains"),
        pytest.param(
            every("t", 5, 60, "A 0, B 5, C 10") | every("x", 10, 30, "A 0, C 4", first="7:34"),
            ["A,C,6:00,9:00,3600"],
            id="the first express",
        ),
        pytest.param(
            FROM_SIX | every("peak:", 10, 9, "B 0, D 5", first="15:00"),
            ["B,C,6:00,15:00,900", "B,D,14:50,16:00,1400"],
            id="a line for the evening peak",
        ),
    ],
)
def test_harmless_cases_are_not_warned_of(tmp_path, trains, rows):
    assert assign(tmp_path, trains, rows, alpha=0).summary["warnings"] == []


@pytest.mark.parametrize("options", [{"start": "5:50"}, {"departure_choice": True}])
def test_nobody_piles_up_who_is_left_out_or_chooses_when_to_come(tmp_path, options):
    assert assign(tmp_path, FROM_SIX, ["A,C,5:00,7:00,240"], **options).summary["warnings"] == []


def test_those_whom_the_first_train_leaves_behind_have_piled_up_too(tmp_path):
    result = simulate(tmp_path, FROM_SIX, ["A,C,5:00,7:00,2400"], capacity=100)
    piled = int(result.summary["warnings"][0].split("about ")[1].split()[0].replace(",", ""))
    assert piled == pytest.approx(1000, abs=60)


@pytest.mark.parametrize("name", ["assign", "simulate", "study"])
def test_the_warning_is_printed_and_leads_the_report(command, tmp_path, name):
    flags = ["--gtfs", write_feed(tmp_path / "feed", FROM_SIX), "--date", DATE]
    flags += ["--demand", write_demand(tmp_path / "demand.csv", "A,C,5:00,7:00,240")]
    flags += ["--steps=dwell"] * (name == "study")
    printed = command(name, *flags, "--out", tmp_path / "out").out
    (warning,) = rc.read_result(tmp_path / "out").summary["warnings"]
    assert "--gates" in warning
    assert f"Warning: {warning}" in printed
    assert warning in (tmp_path / "out/report.html").read_text("utf-8").split("</header>")[0]


@pytest.mark.parametrize("model", [assign, simulate])
@pytest.mark.parametrize(
    ("rows", "passengers"),
    [
        (["A,C,7:00,10:00,300", "A,C,10:00,11:00,50"], [300]),
        (["A,C,7:00,8:00,300"], []),
        (["A,C,7:00,8:00,300", "A,C,10:00,15:00,5"], []),
    ],
)
def test_long_windows_get_a_notice_that_counts_their_passengers(tmp_path, model, rows, passengers):
    notices = model(tmp_path, FROM_SIX, rows).notices
    said = notices[notices.message.str.contains("understates the peak. --gates")]
    assert said["count"].tolist() == passengers
