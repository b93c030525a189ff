"""A pump that is replaced at a set age or when it fails, as a program: JSON in, one number out.

It uses nothing of iouc, and could as well be written in R, Julia or C++.
"""

import bisect
import json
import math
import random
import sys

CYCLES = 200
PLANNED_COST = 400
FAILURE_COST = 900
DOWNTIME_AN_HOUR = 150


def cost_per_1000_hours(age, inputs, seed):
    life, repair = inputs["life"]["params"], inputs["repair"]
    source = random.Random(seed)
    cost = hours = 0.0
    for _ in range(CYCLES):
        # Two uniforms a cycle, turned into variates by inversion, keep runs with one seed in step.
        u, v = source.random(), source.random()
        failure = life["scale"] * (-math.log1p(-u)) ** (1 / life["shape"])
        downtime = repair["values"][bisect.bisect_left(repair["cumulative"], v)]
        cost += FAILURE_COST + DOWNTIME_AN_HOUR * downtime if failure < age else PLANNED_COST
        hours += min(failure, age)
    return 1000 * cost / hours


if __name__ == "__main__":
    request = json.load(sys.stdin)
    print(cost_per_1000_hours(request["system"], request["inputs"], request["seed"]))
