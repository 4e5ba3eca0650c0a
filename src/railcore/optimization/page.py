"""What the report of an optimised timetable says."""

import pandas as pd

from railcore.model.clock import format_clock, format_duration
from railcore.model.errors import amount
from railcore.optimization import figures, sentences
from railcore.optimization.changes import KINDS
from railcore.report.comparison import MEASURES, change, change_tile, comparison_table, plain_tile
from railcore.report.labels import ARROW
from railcore.report.page import Contents, Page, Section, Tile
from railcore.report.proposal import baseline_diagrams, proposal_diagrams
from railcore.report.unserved import unserved_section

_HEADLINE = (
    *("mean_cost_minutes", "mean_wait_minutes", "max_load_factor", "served"),
    *("train_hours", "fleet"),
)
_MOST_SENTENCES, _MOST_PLACES, _MOST_LINES = 12, 5, 60


def optimize_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    unserved = unserved_section(tables["unserved"], summary["passengers"])
    if summary["changed_trips"]:
        tiles = [change_tile(summary, key) for key in _HEADLINE] + [
            Tile(amount(summary[key]), label, f"{verb} over a minute")
            for key, label, verb in (
                ("better_off", "Passengers better off", "gain"),
                ("worse_off", "Passengers worse off", "lose"),
            )
        ]
        sections = [
            *change_sections(contents),
            *_simulation(tables.get("simulation")),
            Section(
                "All figures", "By assignment.", tables=[comparison_table(summary, "Proposed")]
            ),
            proposal_diagrams(contents),
            unserved,
            _search(contents),
        ]
    else:
        tiles = [plain_tile(summary, key) for key in _HEADLINE]
        sections = [baseline_diagrams(contents), unserved]
    warning, lead = " ".join(summary["warnings"]), sentences.answer(summary)
    return Page("Optimised timetable", summary, tables["notices"], tiles, sections, warning, lead)


def change_sections(contents: Contents) -> list[Section]:
    summary, tables = contents.summary, contents.tables
    service, stations, lines = tables["service"], tables["stations"], tables["lines"]
    text = sentences.sources_of_gain(stations)
    if service.empty:
        text += " No route has more trains or fewer at any time of day."
    elif len(service) > _MOST_SENTENCES:
        text += f" These are the largest of the {len(service):,} changes in service.csv."
    setting_out = lines["station"].map(stations.groupby("station")["passengers"].sum())
    busiest = setting_out.groupby(lines["line"]).sum().nlargest(_MOST_LINES).index
    by_line = lines[lines["line"].isin(busiest)].groupby("line", sort=False)
    return [
        Section(
            "What changes, and why it pays",
            text,
            points=sentences.service_sentences(service, _MOST_SENTENCES),
        ),
        Section(
            "Trips by route",
            "Trips are moved to even out gaps, to make connections, and to make room for others. "
            "changes.csv has each one.",
            tables=[_route_table(tables["routes"])],
        ),
        Section(
            "Who gains and who loses",
            f"{amount(summary['better_off'])} passengers gain over a minute of generalised journey "
            f"time, and {amount(summary['worse_off'])} lose as much. Those who set out in the same "
            "hour between the same two stations are counted together, by their mean.",
            views={"": [figures.gains_by_hour(stations)]},
        ),
        Section(
            "Gains and losses by station",
            "Blue is a gain and orange a loss, for all who set out there, on any line. The tables "
            "have the largest totals.",
            views={str(name): [figures.gains_along(own, stations)] for name, own in by_line},
            first_view=str(busiest[0]),
            tables=[own for sign in (1, -1) if len(own := _place_table(stations, sign))],
        ),
    ]


def _route_table(routes: pd.DataFrame) -> pd.DataFrame:
    def both(key: str) -> "pd.Series[str]":
        old, new = (routes[own].map(MEASURES[key].form.format) for own in (f"baseline_{key}", key))
        return new.where(old == new, old + ARROW + new)

    columns = {"Route": routes["route_name"], ">Trips": both("trips")}
    columns[">Train-hours"] = both("train_hours")
    counts = {kind: routes.get(kind.replace(" ", "_")) for kind in KINDS}
    columns |= {f">{kind.capitalize()}": own for kind, own in counts.items() if own is not None}
    shift = routes["median_shift_seconds"].dropna().map(format_duration)
    return pd.DataFrame(columns | {">Median move": shift.reindex(routes.index, fill_value="")})


def _place_table(stations: pd.DataFrame, sign: int) -> pd.DataFrame:
    minutes = sign * (stations["baseline_mean_cost_minutes"] - stations["mean_cost_minutes"])
    total = minutes * stations["passengers"]
    rows = stations.loc[total[minutes >= 0.05].nlargest(_MOST_PLACES).index]
    word = "gain" if sign > 0 else "loss"
    columns = {
        "Largest gains" if sign > 0 else "Largest losses": rows["station_name"],
        ">Hour from": rows["start"].map(lambda start: format_clock(start)[:-3]),
        ">Passengers": rows["passengers"].map(amount),
        f">Mean {word}": minutes[rows.index].map("{:.1f} min".format),
        ">Baseline wait": rows["baseline_mean_wait_minutes"].map("{:.1f} min".format),
        ">Proposed wait": rows["mean_wait_minutes"].map("{:.1f} min".format),
    }
    return pd.DataFrame(columns)


def _simulation(table: pd.DataFrame | None) -> list[Section]:
    if table is None:
        return []
    days, rows = int(table["days"].iloc[0]), []
    for own in table.to_dict("records"):
        key = own["measure"]
        both = {key: own["mean"], f"baseline_{key}": own["baseline_mean"]}
        low, high = (MEASURES[key].form.format(own[f"difference_{end}"]) for end in ("low", "high"))
        interval = f"{low} to {high}".replace("-", "\N{MINUS SIGN}")
        rows.append((MEASURES[key].label, *change(both, key), interval))
    headings = ["", ">Baseline", ">Proposed", ">Change", ">95% interval of the difference"]
    shown = pd.DataFrame(rows, columns=headings)
    text = (
        "Here crowds lengthen dwells, full trains leave people behind, and late trains break "
        f"connections. Both timetables meet the same passengers on {days} simulated "
        f"day{'s' * (days > 1)}."
    )
    return [
        Section("How it holds up in simulation", text, tables=[shown.iloc[:, : 4 + (days > 1)]])
    ]


def _search(contents: Contents) -> Section:
    summary = contents.summary
    gain = summary["baseline_mean_cost_minutes"] - summary["mean_cost_minutes"]
    return Section(
        "The search",
        f"It tried {summary['moves']:,} moves in {format_duration(summary['solve_seconds'])}. By "
        f"its own score each passenger gains {summary['claimed_gain_minutes']:.2f} min, and by "
        f"assignment {gain:.2f} min.",
        views={"": [figures.convergence(pd.DataFrame(summary["convergence"]), summary)]},
    )
