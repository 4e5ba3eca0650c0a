"""Connected parts of graphs, and graphs in the form that SciPy's algorithms take."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railcore.model.columns import Longs


def sparse_graph(nodes: int, tail: ArrayLike, head: ArrayLike, cost: ArrayLike = 1.0) -> Any:
    """The costs of parallel arcs add up. Older versions of SciPy need 32-bit node numbers."""
    from scipy.sparse import csr_array

    ends = np.asarray(tail, np.int32), np.asarray(head, np.int32)
    costs = np.broadcast_to(np.asarray(cost, np.float64), ends[0].shape).copy()
    return csr_array((costs, ends), shape=(nodes, nodes))


def components(nodes: int, tail: ArrayLike, head: ArrayLike) -> Longs:
    """For each node, the number of its connected component, in order of their lowest nodes.

    Every command needs this, and importing SciPy for it would take longer than assigning a day.
    """
    root = np.arange(nodes, dtype=np.int64)
    one, other = np.asarray(tail, np.int64), np.asarray(head, np.int64)
    while (apart := one != other).any():
        one, other = one[apart], other[apart]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(above := root[root], root):
            root = above
        one, other = root[one], root[other]
    numbers: Longs = np.cumsum(root == np.arange(nodes), dtype=np.int64)[root] - 1
    return numbers


def strong_components(nodes: int, tail: ArrayLike, head: ArrayLike) -> Longs:
    """The same number for nodes that can each be reached from the other."""
    from scipy.sparse.csgraph import connected_components

    found = connected_components(sparse_graph(nodes, tail, head), connection="strong")
    return found[1].astype(np.int64)
