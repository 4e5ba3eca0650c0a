import pytest

import railcore as rc

NETWORK = """<NUMBER OF ZONES> 3
<NUMBER OF NODES>\t4\t
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 4
<ORIGINAL HEADER>~ tail head
<END OF METADATA>
~ tail head capacity length time b power speed toll type ;
\t1\t2\t10\t1\t1\t0\t0\t0\t0\t1\t;
\t2\t3\t10\t1\t1\t0\t0\t0\t0\t1\t;
\t1\t4\t10\t2\t5\t1\t2\t0\t3\t1\t;
\t4\t3\t10\t2\t0\t1\t2\t0\t0\t1\t;
"""
TRIPS = (
    "<NUMBER OF ZONES> 3\n<END OF METADATA>\n\nOrigin 1\n 1 : 4.0; 2 : 0.0;  3 : 20.0 ;\nOrigin 2\n"
)


def read(folder, network=NETWORK, trips=TRIPS, **weights):
    (folder / "net.tntp").write_text(network)
    (folder / "trips.tntp").write_text(trips)
    return rc.read_tntp(folder / "net.tntp", folder / "trips.tntp", **weights)


def test_zones_are_not_passed_through_and_weights_are_not_crowded(tmp_path):
    result = rc.solve_equilibrium(read(tmp_path, toll_weight=2, distance_weight=0.5))
    assert result.problem.passengers.sum() == 24
    assert result.flow.tolist() == [0, 0, 20, 20]
    assert result.cost.tolist() == pytest.approx([1.5, 1.5, 5 * (1 + 4) + 6 + 1, 1])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"network": NETWORK.replace("\t2\t5", "\t2\tfive")}, "net.tntp, row 10: 'five'"),
        ({"network": NETWORK.rsplit("\t4\t3", 1)[0]}, "declares 4 links and has 3"),
        ({"network": NETWORK.rstrip()[:-6]}, "the last link is cut short"),
        ({"network": TRIPS}, "row 4: a link needs"),
        ({"trips": TRIPS.replace("3 : 20", "9 : 20")}, "row 5: 9 should be a node from 1 to 4"),
        ({"trips": TRIPS.replace("20.0", "-20")}, "row 5: '-20'"),
    ],
)
def test_faults_name_their_row(tmp_path, files, words):
    with pytest.raises(rc.InputError, match=words):
        read(tmp_path, **files)


@pytest.mark.parametrize(
    ("trips", "words"),
    [("<TOTAL OD FLOW> 24.5\n" + TRIPS, "declares 24.5 trips and has 24"), ("", "has no trips")],
)
def test_a_trip_table_that_is_cut_short_is_refused(tmp_path, trips, words):
    with pytest.raises(rc.InputError, match=words):
        read(tmp_path, trips=trips)


def test_a_total_may_be_rounded(tmp_path):
    trips = "<TOTAL OD FLOW> 24\n" + TRIPS.replace("20.0", "20.4")
    assert read(tmp_path, trips=trips).passengers.sum() == 24.4


def test_nodes_with_a_maps_ids_are_numbered_in_order(tmp_path):
    network = "70 2146237837 10 0 inf 0.15 4\n2146237837 5 10 1 3 0 4"
    problem = read(tmp_path, network, "Origin 70\n5 : 8;")
    assert (problem.tail.tolist(), problem.head.tolist()) == ([1, 2], [2, 0])
    assert rc.solve_equilibrium(problem).cost.tolist() == [0, 3]
