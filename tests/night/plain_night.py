"""Windows, vehicles and last connections in plain Python, sharing no code with railcore.

A train is a list of calls, each a station with its arrival and departure in seconds.
"""

import csv
import datetime
import io
import math
import zipfile
from collections import defaultdict
from itertools import combinations, pairwise, product

DAY = 86_400


def read_trains(path, date):
    """By trip id, the trains of a feed that run on this date."""
    with zipfile.ZipFile(path) as feed:

        def rows(name):
            if f"{name}.txt" not in feed.namelist():
                return []
            return list(csv.DictReader(io.StringIO(feed.read(f"{name}.txt").decode("utf-8-sig"))))

        assert not rows("frequencies")
        services = _services(rows("calendar"), rows("calendar_dates"), date)
        running = {row["trip_id"] for row in rows("trips") if row["service_id"] in services}
        station = {r["stop_id"]: r.get("parent_station") or r["stop_id"] for r in rows("stops")}
        trains = defaultdict(list)
        for row in sorted(rows("stop_times"), key=lambda row: int(row["stop_sequence"])):
            if row["trip_id"] in running:
                times = (_seconds(row[f"{own}_time"]) for own in ("arrival", "departure"))
                trains[row["trip_id"]].append((station[row["stop_id"]], *times))
    return dict(trains)


def _services(calendar, exceptions, date):
    day, weekday = date.replace("-", ""), f"{datetime.date.fromisoformat(date):%A}".lower()
    services = {
        row["service_id"]
        for row in calendar
        if row[weekday] == "1" and row["start_date"] <= day <= row["end_date"]
    }
    for row in (row for row in exceptions if row["date"] == day):
        (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
    return services


def _seconds(clock):
    hours, minutes, seconds = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def passages(train, line=None):
    """Each section with the time from the call before it to the call after it. Along a `line` of
    stations, that includes the sections on both sides of a station that the train passes."""
    for (one, _, enters), (other, leaves, _) in pairwise(train):
        ends = sorted(map(line.index, (one, other))) if line else None
        for section in pairwise(line[ends[0] : ends[1] + 1] if line else (one, other)):
            yield frozenset(section), enters, leaves


def nights(trains, line=None):
    """By section: when the day's last train is out, and when the next day's first one enters."""
    found = {}
    for section, enters, leaves in (own for train in trains for own in passages(train, line)):
        out, in_ = found.get(section, (0, math.inf))
        found[section] = max(out, leaves), min(in_, enters + DAY)
    return found


def shortest_night(trains, line=None):
    return min(in_ - out for out, in_ in nights(trains, line).values())


def longest_gaps(trains):
    """By section, at any time of a day that repeats."""
    used = defaultdict(list)
    for section, enters, leaves in (own for train in trains for own in passages(train)):
        used[section] += [(enters + day * DAY, leaves + day * DAY) for day in (-1, 0, 1)]
    gaps = dict.fromkeys(used, 0)
    for section, times in used.items():
        clear = min(times)[1]
        for enters, leaves in sorted(times):
            gaps[section], clear = max(gaps[section], enters - clear), max(clear, leaves)
    return gaps


def vehicles(trains, turnaround=120):
    events = [(train[0][2], 1, train[0][0]) for train in trains]
    events += [(train[-1][1] + turnaround, -1, train[-1][0]) for train in trains]
    short, most = defaultdict(int), defaultdict(int)
    for _, change, station in sorted(events):
        short[station] += change
        most[station] = max(most[station], short[station])
    return sum(most.values())


def keep_headway(trains, headway=90):
    """For trains that all stop everywhere and are equally fast."""
    leaving = sorted((a[0], b[0], a[2]) for train in trains for a, b in pairwise(train))
    return all(a[:2] != b[:2] or b[2] - a[2] >= headway for a, b in pairwise(leaving))


def served(trains, demand, change=30):
    """For each row of origin, destination, start, end and passengers: those who come in time."""
    runs = sorted(
        ((a[2], b[1], a[0], b[0], at) for at, own in enumerate(trains) for a, b in pairwise(own)),
        reverse=True,
    )
    last = {}
    for goal in {row[1] for row in demand}:
        useful = set()
        for leaves, arrives, one, other, train in runs:
            if other == goal or train in useful or last.get((other, goal), -1) >= arrives + change:
                useful.add(train)
                last.setdefault((one, goal), leaves)
    return [
        count * min(max((last.get((origin, goal), -1) - start) / (end - start), 0), 1)
        for origin, goal, start, end, count in demand
    ]


def ways_to_run(train, turnbacks, shifts):
    """Cancelled, or any part between turnbacks at any of these shifts; as published first."""
    cuts = [
        at for at, call in enumerate(train) if at in (0, len(train) - 1) or call[0] in turnbacks
    ]
    parts = sorted((train[a : b + 1] for a, b in combinations(cuts, 2)), key=len, reverse=True)
    moved = (
        [(station, arrives + shift, leaves + shift) for station, arrives, leaves in part]
        for part, shift in product(parts, sorted(shifts, key=abs))
    )
    return [*moved, None]


def best_by_enumeration(fixed, choices, demand, leaves_the_window, fleet):
    """The fewest passengers lost, and with that the fewest trains changed."""
    published = [ways[0] for ways in choices]
    before, best = served([*fixed, *published], demand), (math.inf, 0)
    clear = [
        [own for own in ways if not own or leaves_the_window([*fixed, own])] for ways in choices
    ]
    for chosen in product(*clear):
        trains = [*fixed, *filter(None, chosen)]
        if leaves_the_window(trains) and vehicles(trains) <= fleet and keep_headway(trains):
            lost = sum(max(a - b, 0) for a, b in zip(before, served(trains, demand), strict=True))
            changed = sum(a is not b for a, b in zip(chosen, published, strict=True))
            best = min(best, (round(lost, 3), changed))
    return best


def simply_cancelled(trains, window, morning_share):
    """The ids of the trains in the way, if each section that lacks time takes that share of it
    from its morning and the rest from its evening."""
    closes = {
        section: out - (1 - morning_share) * max(window - (in_ - out), 0)
        for section, (out, in_) in nights(trains.values()).items()
    }
    return [
        trip
        for trip, train in trains.items()
        if any(b > closes[s] or a + DAY < closes[s] + window for s, a, b in passages(train))
    ]
