"""The constants of railcore's own dwell law."""

from dataclasses import asdict, dataclass
from numbers import Real

from railcore.model.clock import DAY
from railcore.model.errors import InputError, quote


@dataclass(frozen=True, kw_only=True)
class DwellLaw:
    """The constants by which a simulation turns crowds into dwell time.

    docs/simulation.md has the formulas.

    Args:
        fixed_seconds: The time to open and close the doors and set off.
        alighting_seconds: The time for each passenger who gets off at the busiest door.
        alighting_crowding_seconds: The further time for each of them in a train at nominal
            capacity.
        boarding_seconds: The time for each passenger who gets on at the busiest door.
        boarding_crowding_seconds: The further time for each of them in a train at nominal capacity.
        alighting_skew: Passengers getting off at the busiest door, divided by the mean of all
            doors.
        boarding_skew: Passengers getting on at the busiest door, divided by the mean of all doors.
        retry_seconds: The time lost whenever the doors fail to close.
        left_per_retry: The doors may fail once for so many passengers left behind at each door.
    """

    fixed_seconds: float = 15.0
    alighting_seconds: float = 1.308
    alighting_crowding_seconds: float = 0.444
    boarding_seconds: float = 1.408
    boarding_crowding_seconds: float = 0.445
    alighting_skew: float = 1.0
    boarding_skew: float = 1.0
    retry_seconds: float = 20.0
    left_per_retry: float = 5.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            least = 0 if name.endswith("seconds") else 1
            if not (isinstance(value, Real) and least <= float(value) <= DAY):
                raise InputError(
                    f"{name} cannot be {quote(value)}: give a number from {least} to {DAY:,}."
                )
