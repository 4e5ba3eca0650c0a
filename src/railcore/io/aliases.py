"""Alias files: other names for stations, and stops that belong together."""

from collections.abc import Mapping

import numpy as np

from railcore.io.encoding import Recogniser
from railcore.io.files import PathLike
from railcore.io.open_sheet import SheetOpener
from railcore.model.errors import Notice, listing, quote
from railcore.model.names import UNKNOWN, LabelKind, Labels, StationFinder

Aliases = PathLike | Mapping[str, str] | None


def read_aliases(source: Aliases, notices: list[Notice], recognises: Recogniser) -> dict[str, str]:
    if source is None or isinstance(source, Mapping):
        return {str(alias): str(station) for alias, station in (source or {}).items()}
    table = (
        SheetOpener(notices, recognises=recognises)
        .only_sheet(source)
        .read_named(("alias", "station"))
    )
    for column in ("alias", "station"):
        if (blank := table[column].blank()).any():
            raise table[column].error(int(blank.argmax()), "fill it in, or delete the row")
    aliases: dict[str, str] = {}
    pairs = zip(table["alias"].values(), table["station"].values(), strict=True)
    for position, (alias, station) in enumerate(pairs):
        if aliases.setdefault(alias, station) != station:
            raise table.error(
                position,
                f"{quote(alias)} stands for both {quote(aliases[alias])} and {quote(station)}. "
                "Keep one.",
            )
    return aliases


def with_aliases(
    labels: Labels, aliases: Mapping[str, str], finder: StationFinder, notices: list[Notice]
) -> Labels:
    texts = np.array(list(aliases), dtype=object)
    targets = np.array(list(aliases.values()), dtype=object)
    found = Labels(texts, np.full(len(texts), LabelKind.ALIAS), finder.find_all(targets))
    unknown = found.station == UNKNOWN
    if unknown.any():
        first = targets[unknown][0]
        message = (
            f"Aliases point to {listing(dict.fromkeys(targets[unknown]))}, which the timetable "
            f"lacks or has twice.{finder.nearest(first)} Give the station's id."
        )
        notices.append(Notice("unmatched", "aliases", message, int(unknown.sum())))
    return labels.followed_by(found.take(~unknown))
