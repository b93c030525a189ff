"""One queue that feeds several tills, over a busy period."""

import heapq

CUSTOMERS = 100
TILL_AN_HOUR = 18
WAITING_AN_HOUR = 12


def hourly_cost(tills, inputs, rng):
    """The tills' wages plus the value of the customers' waiting. Times are in minutes."""
    arrivals = inputs["gap"].draw(CUSTOMERS).cumsum().tolist()
    free_at, waited = [0.0] * tills, 0.0
    for arrival, work in zip(arrivals, inputs["service"].draw(CUSTOMERS).tolist(), strict=True):
        start = max(arrival, free_at[0])
        heapq.heapreplace(free_at, start + work)
        waited += start - arrival
    return TILL_AN_HOUR * tills + WAITING_AN_HOUR * waited / arrivals[-1]
