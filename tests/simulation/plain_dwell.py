"""The plain simulator's dwell law, and its luck with the doors."""

import math


def round_up(value):
    return math.ceil(value - 1e-9)


def dwell_before_retries(law, trip, staying, alighting, boarding):
    off = round_up(law.alighting_skew * alighting / trip.doors)
    on = round_up(law.boarding_skew * boarding / trip.doors)
    crowd_off = (2 * staying + alighting) / (2 * trip.capacity)
    crowd_on = (2 * staying + boarding) / (2 * trip.capacity)
    exchange = off * (law.alighting_seconds + law.alighting_crowding_seconds * crowd_off)
    exchange += on * (law.boarding_seconds + law.boarding_crowding_seconds * crowd_on)
    return round_up(law.fixed_seconds + exchange)


def door_retries(settings, call, left):
    chances = {"random": _door_luck(settings.seed, call.number), "always": 1, "never": 0}
    at_each_door = left // call.trip.doors
    return int(chances[settings.door_retries] * at_each_door / settings.dwell_law.left_per_retry)


def _split_mix(state):
    bits = (state + 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def _door_luck(seed, call):
    for branch in (0, 1, call):
        seed = _split_mix((_split_mix(seed) + branch) % 2**64)
    return ((_split_mix(seed) >> 12) + 0.5) / 2**52
