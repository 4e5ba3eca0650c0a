"""The figures of one view as compact text, which templates/unpack.js reads.

It is JSON followed by the bytes of its long arrays, in gzip and then base64. Trains repeat their
running times, so the differences between neighbouring values compress far better than the values.
"""

import base64
import json
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railcore.report.labels import Clocks, Dates, Labels, Names, Numbers, as_text
from railcore.report.style import Sketch

_SHORT = 48  # values, up to which a list in the JSON is quicker to write
_GZIP = 31  # as zlib's wbits


def packed(figures: Sequence[Sketch]) -> str:
    arrays = _Arrays()
    text = json.dumps(figures, default=arrays.as_json, separators=(",", ":"), check_circular=False)
    if "NaN" in text or "Infinity" in text:  # which browsers do not take for JSON
        text = json.dumps(json.loads(text, parse_constant=lambda _: None))
    whole = b"".join([len(text).to_bytes(4, "little"), text.encode("ascii"), arrays.bytes])
    return base64.b64encode(zlib.compress(whole, 1, _GZIP)).decode()


class _Arrays:
    """Gathers the bytes, and gives for each array an object whose key `$` says how to read it."""

    def __init__(self) -> None:
        self.bytes = bytearray()

    def as_json(self, value: Any) -> Any:
        if isinstance(value, Labels):
            parts = [own if isinstance(own, str) else self._part(value, own) for own in value.parts]
            return {"$": "labels", "parts": parts, "shape": value.shape}
        if isinstance(value, Dates):
            return {"$": "dates", "values": value.milliseconds}
        array = np.asarray(value)
        if array.ndim == 0 and array.dtype == object:
            raise TypeError(f"a figure cannot hold a {type(value).__name__}")
        if array.dtype.kind not in "iuf" or array.ndim == 0:
            return array.tolist()
        if array.size <= _SHORT and array.ndim == 1:
            return [own if math.isfinite(own) else None for own in array.tolist()]
        return {"$": "numbers", "shape": array.shape, **self._numbers(array.ravel())}

    def _part(self, labels: Labels, part: Names | Clocks | Numbers) -> dict[str, Any]:
        values = labels.whole_numbers(part)
        if isinstance(part, Names):
            used = np.zeros(len(part.table), dtype=bool)
            used[values] = True
            return {"values": (np.cumsum(used) - 1)[values], "names": as_text(part.table[used])}
        if isinstance(part, Clocks):
            return {"values": values, "clock": "seconds" if part.with_seconds else "minutes"}
        return {"values": values}

    def _numbers(self, values: NDArray[Any]) -> dict[str, Any]:
        """Without loss. Values with up to three decimals are stored as whole numbers."""
        if values.dtype.kind != "f":
            return self._steps(values.astype(np.int64, copy=False))
        known = np.isfinite(values)
        gaps = {} if known.all() else {"known": self._add(np.packbits(known, bitorder="little"))}
        values = (values[known] if gaps else values).astype(np.float64, copy=False)
        if np.abs(values).max(initial=0) < 1e12:
            for scale in (1, 1000):
                whole = np.rint(values * scale)
                if (whole / scale == values).all():
                    return gaps | {"scale": scale} | self._steps(whole.astype(np.int64))
        return gaps | {"values": self._add(values)}

    def _steps(self, whole: NDArray[np.int64]) -> dict[str, Any]:
        first, steps = int(whole[0]) if len(whole) else 0, np.zeros_like(whole)
        np.subtract(whole[1:], whole[:-1], out=steps[1:])
        unit = int(np.gcd.reduce(steps[:_SHORT])) or 1
        if unit > 1 and ((fewer := steps // unit) * unit == steps).all():
            steps = fewer
        elif unit > 1:
            unit = int(np.gcd.reduce(steps))
            steps //= unit
        most = np.abs(steps).max(initial=0)
        kind = "i1" if most < 2**7 else "i2" if most < 2**15 else "i4" if most < 2**31 else "f8"
        return {"first": first, "unit": unit, "steps": self._add(steps.astype(kind))}

    def _add(self, values: NDArray[Any]) -> list[int | str]:
        at = len(self.bytes)
        self.bytes += values.tobytes()
        return [values.dtype.str[1:], at, len(self.bytes)]
