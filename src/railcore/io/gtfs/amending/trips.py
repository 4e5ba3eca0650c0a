"""A proposal's trips, as rows of trips.txt and of the files that describe trips."""

import numpy as np
import pandas as pd
import pyarrow as pa

from railcore.io.csv_text import clock_cells
from railcore.io.gtfs.amending.changes import Changes
from railcore.io.gtfs.amending.draft import Draft, with_cells
from railcore.io.gtfs.feed import whole_number
from railcore.io.gtfs.note import free_id
from railcore.model.columns import Flags, Indices, Longs, Texts


def amend_trips(draft: Draft, changes: Changes) -> list[str]:
    """Returns the ids of the routes that it adds."""
    route_ids = _route_ids(draft, changes)
    _trips(draft, changes, route_ids)
    calls = _stop_times(draft, changes)
    _frequencies(draft, changes)
    _attributions(draft, changes)
    _translations(draft, changes, calls)
    changes.services.write()
    used = np.unique(changes.timetable.trips.route)
    return list(route_ids[used[used >= len(changes.baseline.routes)]])


def _route_ids(draft: Draft, changes: Changes) -> Texts:
    """A new train type becomes a route like the one that it takes its trains from."""
    routes, trips = changes.timetable.routes, changes.timetable.trips
    ids, added = (
        routes.id.copy(),
        np.unique(trips.route[trips.route >= len(changes.baseline.routes)]),
    )
    if len(added):
        known = draft.table("routes.txt")["route_id"].values().tolist()
        taken, of_row = set(known), draft.table("trips.txt")["route_id"].values()
        templates = (trips.template[np.argmax(trips.route == route)] for route in added)
        like = np.array([known.index(of_row[changes.row_of[own]]) for own in templates])
        ids[added] = [free_id(own, taken, changes.timetable.date) for own in ids[added]]
        names = {"route_short_name": routes.name[added], "route_long_name": ""}
        rows = with_cells(draft.rows("routes.txt", like), route_id=ids[added], **names)
        draft.put("routes.txt", draft.rows("routes.txt"), rows)
    return ids


def _trips(draft: Draft, changes: Changes, route_ids: Texts) -> None:
    table, services, written = draft.table("trips.txt"), changes.services, changes.written
    stays = ~table["trip_id"].where(changes.removed.__contains__)
    service = np.array(draft.rows("trips.txt")["service_id"].to_pylist(), dtype=object)
    for row in np.flatnonzero(table["trip_id"].where(changes.moved.__contains__)):
        trip = table["trip_id"].texts[table["trip_id"].codes[row]]
        service[row] = services.for_other_days(changes.service_of[trip])
    old = with_cells(draft.rows("trips.txt", stays), service_id=service[stays])

    trips, known = changes.timetable.trips.take(written), changes.difference.before[written] >= 0
    template = np.array([changes.row_of[own] for own in trips.template], dtype=np.int64)
    direction = np.array(["0", "1", ""], dtype=object)[trips.direction]
    new = with_cells(
        draft.rows("trips.txt", template),
        trip_id=changes.feed_id[written],
        route_id=route_ids[trips.route],
        service_id=[services.for_the_proposal(changes.service_of[t]) for t in trips.template],
        trip_headsign=trips.headsign,
        direction_id=direction,
        block_id=_block_ids(changes, trips.block, set(table["block_id"].values()[stays])),
        # A train's number is its own.
        trip_short_name=np.where(known, table["trip_short_name"].values()[template], ""),
    )
    place = np.append(np.flatnonzero(stays), _places(changes))
    draft.put("trips.txt", old, new, order=np.argsort(place, kind="stable"))


def _block_ids(changes: Changes, blocks: Texts, others: set[str]) -> list[str]:
    """A new block must not run into one of another route's."""
    fresh = sorted(set(blocks) - {"", *changes.baseline.trips.block})
    ids = {block: free_id(block, others, changes.timetable.date) for block in fresh}
    return [ids.get(block, block) for block in blocks]


def _places(changes: Changes) -> Longs:
    """For each written trip, the row that it follows. The trips then read back in their order,
    which settles ties between equally good trains."""
    own = np.array([changes.row_of[template] for template in changes.timetable.trips.template])
    own[[trip for trip in changes.written if changes.difference.before[trip] < 0]] = -1
    places: Longs = np.maximum.accumulate(own)[changes.written]
    return places


def _stop_times(draft: Draft, changes: Changes) -> pd.DataFrame:
    """Returns the calls that were written, each with the template's call that it copies."""
    timetable, difference = changes.timetable, changes.difference
    as_they_are = [t for t in changes.written if difference.same_calls[t] and changes.in_place(t)]
    calls = timetable.calls
    calls = calls.take(np.isin(calls.trip, np.setdiff1d(changes.written, as_they_are)))
    found = pd.DataFrame(
        {
            "template": timetable.trips.template[calls.trip],
            "trip_id": changes.feed_id[calls.trip],
            "sequence": calls.sequence,
        }
    )
    gone = changes.removed - set(changes.feed_id[as_they_are])
    if not gone and not len(calls):
        return found.assign(template_sequence=0)

    table = draft.table("stop_times.txt")
    row, sequence = _template_calls(draft, changes, calls.trip, calls.stop)
    rows = with_cells(
        draft.rows("stop_times.txt", row),
        trip_id=pa.array(changes.feed_id, pa.string()).take(calls.trip),
        arrival_time=clock_cells(calls.arrival),
        departure_time=clock_cells(calls.departure),
        stop_id=pa.array(timetable.stops.id, pa.string()).take(calls.stop),
        stop_sequence=calls.sequence,
        pickup_type=_rule(draft, "pickup_type", row, calls.can_board),
        drop_off_type=_rule(draft, "drop_off_type", row, calls.can_alight),
    )
    stays = ~table["trip_id"].where(gone.__contains__)
    draft.put("stop_times.txt", draft.rows("stop_times.txt", stays), rows)
    return found.assign(template_sequence=sequence)


def _template_calls(
    draft: Draft, changes: Changes, trip: Indices, stop: Indices
) -> tuple[Longs, Longs]:
    """For each call, the row and stop_sequence at which its template calls there, or -1."""
    table, timetable = draft.table("stop_times.txt"), changes.timetable
    template, names = pd.factorize(timetable.trips.template)
    own = table["trip_id"].positions_in(names)
    rows = np.flatnonzero(np.isin(own, np.unique(template[trip])))
    table = table.take(rows)
    known = pd.DataFrame(
        {
            "template": own[rows],
            "stop": table["stop_id"].positions_in(timetable.stops.id),
            "sequence": table["stop_sequence"].parse(_sequence, np.int64),
            "row": rows,
        }
    ).sort_values("sequence", kind="stable")
    wanted = pd.DataFrame({"template": template[trip], "stop": stop, "trip": trip})
    # On a loop a train calls at one stop twice.
    known["visit"] = known.groupby(["template", "stop"]).cumcount()
    wanted["visit"] = wanted.groupby(["trip", "stop"]).cumcount()
    found = wanted.merge(known.assign(at=np.arange(len(known))), how="left")
    at = found["at"].fillna(-1).to_numpy(np.int64)
    return np.append(known["row"], -1)[at], np.append(known["sequence"], -1)[at]


def _sequence(text: str) -> int:
    """A call at an unknown stop was never read, and may be malformed."""
    try:
        return whole_number(text)
    except ValueError:
        return -1


def _rule(draft: Draft, name: str, row: Longs, allowed: Flags) -> pa.Array:
    """The template's own value, such as 3 for a request stop, wherever that still holds."""
    column = draft.table("stop_times.txt")[name]
    texts = [*column.texts, "", "0", "1"]
    code = np.append(column.codes, len(texts) - 3)[row]
    forbids = np.array([text.removesuffix(".0") == "1" for text in texts])[code]
    code = np.where(forbids != allowed, code, len(texts) - 1 - allowed)
    return pa.array(texts, pa.string()).take(code)


def _frequencies(draft: Draft, changes: Changes) -> None:
    if not (replaced := (changes.difference.touched - changes.moved) & changes.by_frequency):
        return
    table = draft.table("frequencies.txt")
    stays = ~table["trip_id"].where(replaced.__contains__)
    stays |= np.isin(table.rows, list(changes.kept_bands))
    draft.put("frequencies.txt", draft.rows("frequencies.txt", stays))


def _copies(changes: Changes, templates: Texts) -> pd.DataFrame:
    """For rows that name these trips: each `row` with the `trip_id` of each copy of its trip."""
    written = [trip for trip in changes.written if not changes.in_place(trip)]
    copies = {"template": changes.timetable.trips.template, "trip_id": changes.feed_id}
    rows = pd.DataFrame({"template": templates}, dtype=object).reset_index(names="row")
    return rows.merge(pd.DataFrame(copies, dtype=object).iloc[written])


def _attributions(draft: Draft, changes: Changes) -> None:
    table = draft.table_if_sound("attributions.txt")
    gone = table["trip_id"].where((changes.removed - set(changes.feed_id)).__contains__)
    copies = _copies(changes, table["trip_id"].values())
    if gone.any() or len(copies):
        row, trip = copies["row"].to_numpy(), copies["trip_id"].to_numpy()
        own = table["attribution_id"].values()[row]
        ids = np.where(own == "", "", own + "-" + trip)
        new = with_cells(draft.rows("attributions.txt", row), trip_id=trip, attribution_id=ids)
        draft.put("attributions.txt", draft.rows("attributions.txt", ~gone), new)


def _translations(draft: Draft, changes: Changes, calls: pd.DataFrame) -> None:
    table = draft.table_if_sound("translations.txt")
    of_trips, of_calls = (table["table_name"].values() == own for own in ("trips", "stop_times"))
    if not (of_trips | of_calls).any():
        return
    record, gone = table["record_id"], changes.removed - set(changes.feed_id)
    stays = ~(of_trips & record.where(gone.__contains__))
    stays &= ~(of_calls & record.where((gone | set(calls["trip_id"])).__contains__))
    numbers = table["field_name"].values() == "trip_short_name"
    trips = _copies(changes, np.where(of_trips & ~numbers, record.values(), ""))
    sequence = table["record_sub_id"].parse(_sequence, np.int64)
    named = pd.DataFrame({"template": record.values(), "template_sequence": sequence})
    calls = named[of_calls & (sequence >= 0)].reset_index(names="row").merge(calls)
    parts = [
        with_cells(
            draft.rows("translations.txt", own["row"].to_numpy()),
            record_id=own["trip_id"].to_numpy(object),
            record_sub_id=own["sequence"].to_numpy() if own is calls else "",
        )
        for own in (trips, calls)
    ]
    if not stays.all() or any(map(len, parts)):
        draft.put("translations.txt", draft.rows("translations.txt", stays), *parts)
