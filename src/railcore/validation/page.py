"""What a report says of the counts on trains."""

import pandas as pd

from railcore.model.errors import amount
from railcore.report.file_names import file_names
from railcore.report.page import Contents, Section
from railcore.validation.wording import measure_rows


def count_sections(contents: Contents) -> list[Section]:
    """None, unless the result was compared with counts."""
    summary, tables = contents.summary, contents.tables
    if "counts" not in tables:
        return []
    from railcore.validation import figures

    links, inputs = figures.by_link(tables["counts"]), summary["inputs"]
    kind = "synthetic counts" if inputs["synthetic_counts"] else "counts"
    source = f" from {file_names(inputs['counts'])}" if inputs["counts"] else ""
    text = (
        f"Loads are compared with {kind}{source}: {len(tables['counts']):,} in all, on "
        f"{len(links):,} {'link' if len(links) == 1 else 'links'}. Drag on a figure to zoom."
    )
    if summary["settings"]["add_up"] is None and _is_short(tables["counts"]):
        text += (
            " In periods this short, a train that leaves a minute later makes two counts wrong. "
            "--add-up compares longer ones."
        )
    worst = links.head(figures.WORST_LINKS)
    drawn = [figures.against_counts(tables), figures.by_hour(tables)]
    return [
        Section(
            "Loads against counts",
            text,
            views={"": drawn},
            points=[
                f"{name}: {value}. {meaning}." for name, value, meaning in measure_rows(summary)
            ],
        ),
        Section(
            "Where loads and counts differ",
            views={name: [own] for name, own in figures.maps(tables).items()},
            tables=[_link_table(worst, figures.link_names(worst))],
        ),
    ]


def _is_short(counts: pd.DataFrame) -> bool:
    return bool(0 < (counts["end"] - counts["start"]).median() <= 1800)


def _link_table(links: pd.DataFrame, names: "pd.Series[str]") -> pd.DataFrame:
    bias = links["modelled"] / links["observed"].where(links["observed"] > 0) - 1
    return pd.DataFrame(
        {
            ">On the map": range(1, len(links) + 1),
            "The links with most error": names,
            "Route": links["route"].replace("", "all"),
            ">Counted": links["observed"].map(amount),
            ">Modelled": links["modelled"].map(amount),
            ">Bias": bias.map("{:+.0%}".format).where(bias.notna(), ""),
            ">Errors added up": links["error"].map(amount),
        }
    )
