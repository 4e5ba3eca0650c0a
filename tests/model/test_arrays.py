"""Array idioms that stand in for slower or heavier ones, against those."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from railcore.io.csv_text import clock_cells
from railcore.model.clock import format_clock
from railcore.model.columns import stable_order
from railcore.model.geography import pairs_within, points
from railcore.model.graphs import components, sparse_graph


@pytest.mark.parametrize(("nodes", "arcs"), [(1, 0), (5, 0), (30, 12), (300, 200), (300, 900)])
def test_components_are_numbered_as_scipy_numbers_them(nodes, arcs):
    tail, head = np.random.default_rng(arcs).integers(nodes, size=(2, arcs))
    expected = connected_components(sparse_graph(nodes, tail, head), connection="weak")[1]
    assert components(nodes, tail, head).tolist() == expected.tolist()


def test_a_long_shuffled_chain_is_one_component():
    chain = np.random.default_rng(0).permutation(5000)
    assert components(5001, chain[:-1], chain[1:]).tolist() == [0] * 5000 + [1]


@pytest.mark.parametrize("metres", [0, 150, 2000])
def test_near_places_are_those_that_a_tree_finds(metres):
    random = np.random.default_rng(metres)
    places = points(*(np.array([[51.5], [-0.1]]) + random.uniform(0, 0.05, (2, 400))))
    places[7], places[11] = places[3], np.nan
    known = np.delete(np.arange(400), 11)
    expected = known[KDTree(places[known]).query_pairs(metres, output_type="ndarray")]
    assert sorted(pairs_within(places, metres).tolist()) == sorted(expected.tolist())
    assert [3, 7] in expected.tolist()


@pytest.mark.parametrize("most", [1, 5, 2**20, 2**31, 2**62])
@pytest.mark.parametrize("rows", [0, 1, 256, 1000])
def test_rows_are_ordered_as_by_a_stable_sort(most, rows):
    random = np.random.default_rng(rows)
    keys = random.integers(-2, 2, rows, np.int32), random.integers(-most, most, rows)
    assert stable_order(*keys).tolist() == np.lexsort(keys[::-1]).tolist()
    assert stable_order(keys[1]).tolist() == np.argsort(keys[1], kind="stable").tolist()


@pytest.mark.parametrize("odd", [0, -61, 100 * 3600])
def test_clock_cells_read_as_single_clocks_do(odd):
    seconds = np.append(np.arange(0, 100 * 3600, 997), [odd, 100 * 3600 - 1])
    assert clock_cells(seconds).to_pylist() == [format_clock(own) for own in seconds]
