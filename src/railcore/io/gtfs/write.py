"""From a Timetable to a GTFS feed, and back."""

import datetime
import io
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from railcore.io.gtfs.amending.changes import Changes, Difference
from railcore.io.gtfs.amending.draft import Draft
from railcore.io.gtfs.amending.rules import FollowedRules
from railcore.io.gtfs.amending.trips import amend_trips
from railcore.io.gtfs.archive import NOTE
from railcore.io.gtfs.feed import Feed
from railcore.io.gtfs.new_feed import new_feed_files
from railcore.io.gtfs.note import Note, read_note
from railcore.io.gtfs.read import read_packed
from railcore.model.errors import Notice
from railcore.model.timetable import PackedFeed, Published, Timetable

_PACKING_LEVEL = 2  # below zlib's default, which gives a smaller file more slowly
_UNIX = 3  # a zip entry names the system that its permissions are for


def gtfs_bytes(timetable: Timetable, agency: str, private: Collection[Path] = ()) -> bytes:
    """The operator's feed with this timetable in force or, without one, a new feed of `agency`.

    The `private` files stay out, even if they lie in the feed's folder.
    """
    if timetable.published is None:
        return _zipped(new_feed_files(timetable, agency))
    real = {file.resolve() for file in private}
    left_out = {file.name.lower() for file in timetable.files if file.resolve() in real}
    files = _amended_files(timetable, timetable.published)
    return _zipped((name, contents) for name, contents in files if name.lower() not in left_out)


def _amended_files(timetable: Timetable, published: Published) -> Iterator[tuple[str, bytes]]:
    draft, added_routes = Draft(Feed(published.feeds)), []
    if changes := _changes(draft, timetable, published):
        added_routes = amend_trips(draft, changes)
        FollowedRules(draft, changes).write()
    draft.unify_networks()
    yield from draft.files()
    routes = [*published.route_ids, *added_routes]
    yield NOTE, Note(timetable.date, routes, published.joined_stops).to_bytes()


def _changes(draft: Draft, timetable: Timetable, published: Published) -> Changes | None:
    difference = Difference.between(published.baseline, timetable, draft)
    if difference.same.all() and not difference.touched:
        return None
    return Changes(draft, timetable, published, difference)


def _zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, contents in files:
            entry = zipfile.ZipInfo(name)
            entry.create_system = _UNIX
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED, _PACKING_LEVEL)
    return stream.getvalue()


def feed_notices(timetable: Timetable) -> list[Notice]:
    """What a planner must know of the feed that this timetable will be written as."""
    if (published := timetable.published) is None:
        return []
    notices = []
    if len(published.days) > 1:
        first, last = (datetime.date.fromordinal(published.days[end]) for end in (0, -1))
        message = (
            f"The written feed has this timetable on every day from {first} to {last} that runs "
            f"the same services as {timetable.date}."
        )
        notices.append(Notice("assumed", "gtfs.zip", message, len(published.days)))
    draft = Draft(Feed(published.feeds))
    if len(published.feeds) > 1 and "fare_leg_rules.txt" in draft.feed:
        message = (
            "The operators' feeds are written as one, so a fare rule that names no network or area "
            "holds for all their routes. Check the fares before you publish it."
        )
        notices.append(Notice("assumed", "fare_leg_rules.txt", message))
    notices += _shared_block_notices(draft, timetable, published)
    if not {"from_trip_id", "to_trip_id"} & set(draft.table("transfers.txt").columns):
        return notices
    changes = _changes(draft, timetable, published)
    if changes and (dropped := FollowedRules(draft, changes).dropped):
        message = (
            "Transfer rules and links are dropped where their trips no longer run, call or "
            "follow each other."
        )
        notices.append(Notice("dropped", "transfers.txt", message, dropped))
    return notices


def _shared_block_notices(draft: Draft, timetable: Timetable, published: Published) -> list[Notice]:
    """No model sees the trips of the routes that were left out, so none keeps their turnarounds."""
    if set(draft.table("routes.txt")["route_id"].present()) <= set(published.route_ids):
        return []
    table, old = draft.table("trips.txt"), published.baseline.trips
    left_out = ~table["route_id"].where(set(published.route_ids).__contains__)
    blocks = set(table["block_id"].values()[left_out]) & set(old.block) - {""}
    if not blocks:
        return []
    touched = Difference.between(published.baseline, timetable, draft).touched
    changed = {
        block for block, trip in zip(old.block, old.template, strict=True) if trip in touched
    }
    message = (
        "Trips change in blocks that go on along routes which were left out, so those vehicles may "
        "miss their next trips. Add those routes to --routes."
    )
    count = len(blocks & changed)
    return [Notice("unmatched", "trips.txt", message, count)] * bool(count)


def read_written_gtfs(contents: bytes, saved_at: Path) -> Timetable:
    """The day and the routes that were studied, from the feed alone."""
    packed = (PackedFeed(saved_at.name, "", contents),)
    feed = Feed(packed)
    # A feed without a note is a new one of one day, and all of its routes count, rail or not.
    note = read_note(feed)
    routes = note.routes if note else feed.table("routes.txt", ("route_id",))["route_id"].present()
    timetable = read_packed(packed, note.date if note else None, routes)
    return replace(timetable, source=saved_at.name, files=(saved_at,))
