"""The TNTP format of the Transportation Networks for Research collection."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from railcore.io.encoding import to_utf8
from railcore.io.files import PathLike, read_bytes
from railcore.model.columns import Floats
from railcore.model.errors import InputError, quote
from railcore.model.problem import FlowProblem

_LINK_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"
_MOST_NODES, _LARGEST_ID = 2**27, 2**53
_ROUNDING = 1e-5  # how far rounded trips may add up from their total
_METADATA = re.compile(r"<([^>]*)>\s*(.*)")


def read_tntp(
    network: PathLike, trips: PathLike, *, toll_weight: float = 0.0, distance_weight: float = 0.0
) -> FlowProblem:
    """Read a network and its trip table in TNTP, the format of traffic assignment benchmarks.

    Arcs keep the order of the file, and TNTP's node n becomes node n - 1. A zone that may not be
    passed through gets a second node, after all the others, at which its trips end. Trips within a
    zone stay in the demand and use no arc.

    If node ids exceed 134 million, as those taken from a map may, nodes are numbered in the order
    of their ids. A link of no length whose time is `inf`, from a division by zero, takes no time.

    Args:
        network: The file of links, such as `SiouxFalls_net.tntp`.
        trips: The file of demand, such as `SiouxFalls_trips.tntp`.
        toll_weight: Each link's toll times this weight is added to its cost.
        distance_weight: Each link's length times this weight is added to its cost.
    """
    metadata: dict[str, str] = {}
    links = _links(network, metadata)
    nodes = max(_count(network, metadata, "NUMBER OF NODES", 0), int(links[:, :2].max()))
    first_through = min(_count(network, metadata, "FIRST THRU NODE", 1), nodes + 1)
    if (declared := _count(network, metadata, "NUMBER OF LINKS", len(links))) != len(links):
        raise InputError(
            f"{network} declares {declared:,} links and has {len(links):,}. "
            "Check that the file is whole, or correct <NUMBER OF LINKS>."
        )

    demand = _trips(trips, nodes)
    if nodes > _MOST_NODES:
        ids = np.union1d(links[:, :2], demand[:, :2])
        links[:, :2], demand[:, :2] = (np.searchsorted(ids, t[:, :2]) + 1 for t in (links, demand))
        nodes, first_through = len(ids), int(np.searchsorted(ids, first_through)) + 1

    def arriving_at(node: Floats) -> Floats:
        return np.where(node < first_through, node + nodes, node) - 1

    tail, head, capacity, length, time, b, power, _, toll = links.T
    free_time = time + toll_weight * toll + distance_weight * length
    origin, destination, count = demand.T
    return FlowProblem(
        tail=tail - 1,
        head=arriving_at(head),
        free_time=free_time,
        capacity=capacity,
        alpha=b * np.divide(time, free_time, out=np.zeros_like(time), where=free_time > 0),
        beta=power,
        source=origin - 1,
        sink=np.where(origin == destination, origin - 1, arriving_at(destination)),
        passengers=count,
    )


def _lines(path: PathLike, metadata: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each line of data after its place, without comments. Fills in the metadata on the way."""
    text = to_utf8(read_bytes(path), str(path), []).decode()
    for number, line in enumerate(text.splitlines(), start=1):
        content = line.partition("~")[0].strip()
        if entry := _METADATA.match(content):
            metadata[" ".join(entry[1].upper().split())] = entry[2]
        elif content:
            yield f"{path}, row {number}", content


def _count(path: PathLike, metadata: dict[str, str], key: str, default: int) -> int:
    return _node(f"{path}, <{key}>", metadata[key], _MOST_NODES, 0) if key in metadata else default


def _number(place: str, text: str) -> float:
    try:
        if 0 <= (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise InputError(f"{place}: {quote(text.strip())} should be a number, 0 or more.")


def _node(place: str, text: str, last: int, first: int = 1) -> int:
    number = _number(place, text)
    if not (number.is_integer() and first <= number <= last):
        raise InputError(f"{place}: {text.strip()} should be a node from {first} to {last:,}.")
    return int(number)


def _links(path: PathLike, metadata: dict[str, str]) -> Floats:
    links, lines = [], list(_lines(path, metadata))
    for place, line in lines:
        cells = line.replace(";", " ").split()
        if len(cells) < 7:
            raise InputError(f"{place}: a link needs at least 7 of the values {_LINK_COLUMNS}.")
        ends = [_node(place, cell, _LARGEST_ID) for cell in cells[:2]]
        if cells[4].lower() == "inf" and not _number(place, cells[3]):
            cells[4] = "0"
        links.append(ends + [_number(place, cell) for cell in [*cells, "0", "0"][2:9]])
    if not links:
        raise InputError(f"{path} has no links. Give the network file first, then the trips.")
    *others, (place, last) = lines
    if (
        others
        and ";" not in last
        and len(last.split()) < min(len(own.split()) for _, own in others)
    ):
        raise InputError(f"{place}: the last link is cut short. Check that the file is whole.")
    return np.array(links)


def _trips(path: PathLike, nodes: int) -> Floats:
    trips, origin = [], None
    metadata: dict[str, str] = {}
    for place, line in _lines(path, metadata):
        if line.lower().startswith("origin"):
            origin = _node(place, line[len("origin") :], nodes)
            continue
        for entry in filter(str.strip, line.split(";")):
            destination, colon, text = entry.partition(":")
            if origin is None or not colon:
                raise InputError(f"{place}: write 'Origin 1', then trips such as '2 : 100.0;'.")
            if count := _number(place, text):
                trips.append((origin, _node(place, destination, nodes), count))
    if origin is None and "TOTAL OD FLOW" not in metadata:
        raise InputError(f"{path} has no trips. Check that the file is whole.")
    table = np.array(trips).reshape(-1, 3)
    _check_total(path, metadata.get("TOTAL OD FLOW"), table[:, 2].sum())
    return table


def _check_total(path: PathLike, text: str | None, total: float) -> None:
    if text is None:
        return
    declared = _number(f"{path}, <TOTAL OD FLOW>", text)
    # The total is often written with fewer digits than the trips have.
    last_digit = 10.0 ** int(Decimal(text.strip()).as_tuple().exponent)
    if abs(total - declared) > max(last_digit / 2, _ROUNDING * declared):
        raise InputError(
            f"{path} declares {declared:,.10g} trips and has {total:,.10g}. "
            "Check that the file is whole, or correct <TOTAL OD FLOW>."
        )


def write_tntp(problem: FlowProblem, network: Path, trips: Path) -> None:
    """Arcs keep their order. Nodes are renumbered, because TNTP wants the zones first."""
    zones = np.union1d(problem.source, problem.sink)
    number = np.empty(problem.nodes, dtype=np.int64)
    order = np.concatenate([zones, np.setdiff1d(np.arange(problem.nodes), zones)])
    number[order] = np.arange(1, problem.nodes + 1)
    values = (number[problem.tail], number[problem.head], problem.capacity, 0, problem.free_time)
    columns = (*values, problem.alpha, problem.beta, 0, 0, 1)
    links = pd.DataFrame({"~": ""} | dict(zip(_LINK_COLUMNS.split(), columns, strict=True)))
    network.write_text(
        f"<NUMBER OF ZONES> {len(zones)}\n<NUMBER OF NODES> {problem.nodes}\n"
        f"<FIRST THRU NODE> 1\n<NUMBER OF LINKS> {len(links)}\n<END OF METADATA>\n\n"
        + links.assign(**{";": ";"}).to_csv(sep="\t", index=False, lineterminator="\n"),
        encoding="utf-8",
        newline="\n",
    )
    lines = [
        f"<NUMBER OF ZONES> {len(zones)}",
        f"<TOTAL OD FLOW> {float(problem.passengers.sum())!r}",
        "<END OF METADATA>",
    ]
    table = pd.Series(problem.passengers).groupby([number[problem.source], number[problem.sink]])
    for origin, row in table.sum().groupby(level=0):
        lines.append(f"\nOrigin {origin}")
        entries = zip(row.index.get_level_values(1), row.tolist(), strict=True)
        lines += [f"    {destination} : {count!r};" for destination, count in entries]
    trips.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
