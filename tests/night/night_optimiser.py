"""The night's profit straight from its definition, and a general optimiser for it."""

import itertools

import numpy as np
from scipy.optimize import minimize

CHENGDU = {
    "train_cost": 300,
    "service_cost": 0.465,
    "value_of_time": 0.4,
    "evening": {
        "from": "22:00",
        "passengers": 4000,
        "rate": 0.0155,
        "fare": 4,
        "retimed_share": 0.2,
    },
    "morning": {
        "until": "07:00",
        "passengers": 2700,
        "rate": 0.0205,
        "fare": 4,
        "retimed_share": 0.2,
    },
}
NIGHT_MINUTES = 540


def profit(case, period, headways):
    """Headways are minutes, from the day outwards."""
    side, outer = case[period], np.cumsum(headways)
    rate, share, inner = side["rate"], side["retimed_share"], outer - headways
    near, far = np.exp(-rate * inner), np.exp(-rate * outer)
    if period == "evening":
        wait = headways * near - (near - far) / rate
    else:
        wait = (near - far) / rate - headways * far
    fares = (side["fare"] - case["service_cost"]) * (share + (1 - share) * (1 - far[-1]))
    earned = side["passengers"] * (fares - case["value_of_time"] * wait.sum())
    return earned - len(headways) * case["train_cost"]


def slsqp(case, window_minutes, counts):
    """The most profit over every pair of `counts`."""
    least, room = case.get("min_headway", 90) / 60, NIGHT_MINUTES - window_minutes
    bounds, best = (least, case.get("max_headway", 86_400) / 60), -np.inf
    for evening, morning in itertools.product(counts, counts):
        if (trains := evening + morning) * least > room + 1e-9:
            continue

        def loss(x, n=evening):
            return -(profit(case, "evening", x[:n]) + profit(case, "morning", x[n:])) / 1000

        found = minimize(
            loss,
            np.full(trains, np.clip(min(room / trains, 5), *bounds)),
            method="SLSQP",
            bounds=[bounds] * trains,
            constraints={"type": "ineq", "fun": lambda x: room - x.sum()},
            options={"ftol": 1e-10},
        )
        if found.x.sum() <= room + 1e-7:
            best = max(best, -1000 * found.fun)
    return best
