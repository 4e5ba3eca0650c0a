"""A city with several operators."""

import pytest

import railcore as rc
from tests import feeds
from tests.tiny import CALENDAR, DATE, by_call, notices, write_demand, write_feed

STOPS = "stop_id,stop_name,stop_lat,stop_lon\n"
AGENCY = "agency_name,agency_url,agency_timezone\nTram,https://example.org,"


def city(folder, **tram):
    """Both operators use the ids 1, 2, r, t and week, each for things of their own."""
    metro = {"stops": STOPS + "1,Airport,48,2\n2,Centre,48.1,2"}
    tram = {"stops": STOPS + "1,Centre,48.1001,2\n2,Zoo,48.2,2"} | tram
    return [
        write_feed(folder / "metro", {"t": "1 8:00, 2 8:10"}, **metro),
        write_feed(folder / "tram", {"t": "1 8:15, 2 8:30"}, **tram),
    ]


def test_ids_stay_apart_and_stations_join(command, tmp_path):
    metro, tram = city(tmp_path)
    demand = write_demand(tmp_path / "d.csv", "Airport,Zoo,8:00,8:00,10")
    flags = ["--gtfs", metro, "--gtfs", tram, "--demand", demand, "--out", tmp_path / "out"]
    assert command("assign", *flags, "--no-report").code == 0
    result = rc.read_result(tmp_path / "out")
    assert by_call(result) == {"t 1": 10, "tram:t 2": 10}
    assert result.summary["mean_journey_minutes"] == 30
    assert result.summary["inputs"]["routes"] == ["r", "tram:r"]


def test_aliases_join_stations_of_two_operators(tmp_path):
    paths = city(tmp_path, stops=STOPS + "1,Market,48.11,2\n2,Zoo,48.2,2")
    assert len(rc.read_gtfs(paths).stations) == 4
    assert len(rc.read_gtfs(paths, aliases={"tram:1": "Centre"}).stations) == 3


def test_init_writes_a_scenario_with_all_feeds(command, tmp_path):
    metro, tram = city(tmp_path)
    assert command("init", "--gtfs", metro, "--gtfs", tram, "--out", tmp_path).code == 0
    assert 'gtfs = ["metro", "tram"]' in (tmp_path / "scenario.toml").read_text()
    assert rc.read_scenario(tmp_path / "scenario.toml").timetable.trips.id.tolist() == [
        "t",
        "tram:t",
    ]


def test_each_feed_has_its_own_calendar(tmp_path):
    paths = city(tmp_path, calendar=CALENDAR.replace("20260302", "20260310"))
    assert str(rc.read_gtfs(paths).date) == "2026-03-10"
    early = rc.read_gtfs(paths, DATE)
    assert early.trips.id.tolist() == ["t"]
    assert notices(early, "None of this feed's trains run") == 1


def test_a_service_that_a_feed_lacks_is_not_taken_from_another(tmp_path):
    metro, tram = city(tmp_path, calendar=CALENDAR.replace("week,", "other,"))
    assert rc.read_gtfs([metro, tram]).trips.id.tolist() == ["t"]
    assert rc.read_gtfs([tram, metro]).trips.id.tolist() == ["metro:t"]


def test_the_written_feed_has_all_operators(tmp_path):
    fares = "fare_id,price,currency_type,payment_method,transfers\nf,2,EUR,0,0"
    paths = city(
        tmp_path,
        agency=AGENCY + "Europe/Berlin",
        fare_attributes=fares,
        fare_rules="fare_id,route_id\nf,r",
    )
    result = rc.simulate(rc.read_gtfs(paths, DATE), delays=[{"trip": "tram:t", "delay": 60}])
    result.save(tmp_path / "out", report=False)
    out = tmp_path / "out/gtfs.zip"
    assert feeds.kinds_of_error(out) == set()
    assert [row["agency_id"] for row in feeds.rows(out, "routes")] == ["metro", "tram"]
    assert feeds.rows(out, "fare_rules") == [{"fare_id": "f", "route_id": "tram:r"}]
    assert feeds.described(rc.read_gtfs(out)) == feeds.described(result.timetable)


def test_files_that_cannot_be_joined_stay_whole_and_the_feed_valid(tmp_path):
    info = "feed_publisher_name,feed_publisher_url,feed_lang\nUs,https://example.org,en"
    networks = {"networks": "network_id\nn", "route_networks": "network_id,route_id\nn,r"}
    metro, tram = city(tmp_path, feed_info=info, license="Use it, freely", **networks)
    (metro / "feed_info.txt").write_text(info)
    (metro / "license.txt").write_text("Terms, one\nNo, you may not")
    (metro / "routes.txt").write_text("route_id,route_short_name,route_type,network_id\nr,r,1,n")
    rc.simulate(rc.read_gtfs([metro, tram])).save(tmp_path / "out", report=False)
    out = tmp_path / "out/gtfs.zip"
    assert feeds.kinds_of_error(out) == set()
    assert feeds.files_of(out)["license.txt"] == (metro / "license.txt").read_bytes()
    assert feeds.files_of(out)["tram-license.txt"] == (tram / "license.txt").read_bytes()
    assert {tuple(row.values()) for row in feeds.rows(out, "route_networks")} == {
        ("n", "r"),
        ("tram:n", "tram:r"),
    }


@pytest.mark.parametrize(
    ("tram", "words"),
    [
        ({"routes": "route_id,route_type\nq,1\nr,tram"}, r"tram/routes\.txt, row 3: route_type"),
        ({"stops": None}, r"tram has no stops\.txt"),
        ({"agency": AGENCY + "Asia/Tokyo"}, "not on one clock"),
    ],
)
def test_errors_name_the_feed(tmp_path, tram, words):
    with pytest.raises(rc.InputError, match=words):
        rc.read_gtfs(city(tmp_path, **tram))


def test_a_feed_given_twice_is_refused(tmp_path):
    metro, _ = city(tmp_path)
    with pytest.raises(rc.InputError, match="given twice"):
        rc.read_gtfs([metro, tmp_path / "tram/../metro"])
