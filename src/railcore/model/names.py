"""Finding a station by whatever people call it."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from railcore.model.columns import Columns, Ints, Texts
from railcore.model.errors import listing, quote, suggestion

UNKNOWN = -1
NO_TRAINS = -2  # in the feed, but no train of the chosen day and routes calls there


class LabelKind(IntEnum):
    """In order of authority."""

    ALIAS = 0
    ID = 1
    CODE = 2
    NAME = 3


@dataclass(frozen=True, eq=False, repr=False)
class Labels(Columns):
    """Further ways to name stations: aliases, and the ids, codes and names of their stops."""

    text: Texts
    kind: Ints
    station: Ints  # or NO_TRAINS


def fold(text: str) -> str:
    """Text without the differences of case, spacing and character width."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


class StationFinder:
    """Matches exactly or not at all: a near or ambiguous name only earns advice."""

    def __init__(self, ids: Texts, names: Texts, labels: Labels) -> None:
        self._ids = ids
        everyone = np.arange(len(ids), dtype=np.int32)
        self._labels = labels
        for texts, kind in ((ids, LabelKind.ID), (names, LabelKind.NAME)):
            own = Labels(texts, np.full_like(everyone, kind), everyone)
            self._labels = self._labels.followed_by(own)
        self._by_folded: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
        columns = (self._labels.text, self._labels.kind.tolist(), self._labels.station.tolist())
        for text, rank, station in zip(*columns, strict=True):
            if text:
                self._by_folded[fold(text)].append((text, rank, station))

    def _candidates(self, text: str) -> list[int]:
        def authority(label: tuple[str, int, int]) -> tuple[bool, bool, bool, int]:
            written, kind, station = label
            # Only an alias or an exact id lets a bus stop hide a station of the same name.
            certain = kind == LabelKind.ALIAS or (kind == LabelKind.ID and written == text)
            return not certain, not certain and station == NO_TRAINS, written != text, kind

        matches = self._by_folded.get(fold(text), [])
        best = min(map(authority, matches), default=None)
        return sorted({label[2] for label in matches if authority(label) == best})

    def find(self, text: str) -> int:
        """The station's number, NO_TRAINS or UNKNOWN."""
        candidates = self._candidates(text)
        return candidates[0] if len(candidates) == 1 else UNKNOWN

    def find_all(self, texts: Texts) -> Ints:
        return np.array([self.find(text) for text in texts], dtype=np.int32)

    def label(self, text: str) -> str:
        """The station's id, or the text itself if it names no station with trains."""
        station = self.find(text)
        return str(self._ids[station]) if station >= 0 else text

    def knows(self, text: str) -> bool:
        return fold(text) in self._by_folded

    def advice(self, text: str) -> str:
        """What a user can do about a name that `find` does not know."""
        fitting = [self._ids[station] for station in self._candidates(text) if station >= 0]
        if fitting:
            return f"It fits the stations {listing(fitting)}: choose one in an alias file."
        return f"{self.nearest(text)} Correct it, or map it to a station in an alias file.".lstrip()

    def nearest(self, text: str) -> str:
        known = self._labels.text[self._labels.station >= 0]
        if text.isdecimal() and (padded := [k for k in known if k.lstrip("0") == text]):
            return f" Did you mean {quote(padded[0])}? A spreadsheet may have dropped its zeros."
        return suggestion(text, known)
