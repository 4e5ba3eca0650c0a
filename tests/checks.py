"""Checks of an equilibrium that use NumPy and SciPy alone, and nothing of railcore."""

import numpy as np
from pytest import approx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


def costs(network, flow):
    load = flow / np.where(network.alpha > 0, network.capacity, 1)
    return np.asarray(network.free_time * (1 + network.alpha * load**network.beta))


def backward_graph(network, cost):
    """Arcs reversed, the cheapest of parallel ones, and arcs of no cost kept."""
    tail, head = np.asarray(network.tail), np.asarray(network.head)
    order = np.lexsort((cost, tail, head))
    first = np.unique(np.column_stack([head, tail])[order], axis=0, return_index=True)[1]
    kept = order[first]
    nodes = max(tail.max(), head.max()) + 1
    return csr_array((cost[kept], (head[kept], tail[kept])), shape=(nodes, nodes))


def relative_gap(network, demand, flow):
    cost = costs(network, np.asarray(flow))
    sinks, row = np.unique(demand.sink, return_inverse=True)
    cheapest = dijkstra(backward_graph(network, cost), indices=sinks)[row, demand.source]
    return 1 - np.sum(demand.passengers * cheapest) / np.sum(flow * cost)


def imbalance(network, demand, flow):
    """The most passengers that appear or vanish at any node."""
    nodes = np.concatenate([network.head, network.tail, demand.source, demand.sink])
    amounts = np.concatenate([flow, -flow, demand.passengers, -demand.passengers])
    return np.abs(np.bincount(nodes, weights=amounts)).max()


def assert_nobody_is_lost(result):
    summary, loads = result.summary, result.loads
    close = {"rel": 1e-12, "abs": 1e-5}
    assert summary["served"] + summary["unserved"] == approx(summary["passengers"], **close)
    assert result.unserved.passengers.sum() == approx(summary["unserved"], **close)
    assert result.journeys.passengers.sum() == approx(summary["served"], **close)
    rides = summary["served"] * (1 + summary["mean_transfers"]) + loads.stayed_aboard.sum()
    assert loads.boardings.sum() == approx(rides, **close)
    aboard = (loads.boardings - loads.alightings).groupby(loads.trip_id).cumsum()
    assert np.abs(aboard - loads.load).max() < 1e-6
    assert (loads.groupby("trip_id").load.last() == 0).all()
    assert (loads[["boardings", "alightings", "load"]] >= 0).all(axis=None)
