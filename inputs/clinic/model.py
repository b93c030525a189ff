"""A day at a walk-in clinic, in SimPy: registration, a consultation and, for some patients, a test."""

import simpy

OPEN_MINUTES = 480
CLERK_A_DAY = 160
DOCTOR_A_DAY = 640
WAITING_A_MINUTE = 0.5


def daily_cost(staff, inputs, rng):
    """Wages, plus a charge for each minute that a patient waits. Everyone who arrives before closing is seen."""
    env = simpy.Environment()
    desk, doctors = simpy.Resource(env, staff["clerks"]), simpy.Resource(env, staff["doctors"])
    waits = []

    def served(resource, minutes):
        joined = env.now
        with resource.request() as turn:
            yield turn
            waits.append(env.now - joined)
            yield env.timeout(minutes)

    def patient():
        # Drawn on arrival, a patient's times are the same under every staffing, which sharpens the comparison.
        registration = inputs["registration"].draw()
        consultation = inputs["consultation"].draw() + inputs["needs_test"].draw() * inputs["test"].draw()
        yield from served(desk, registration)
        yield from served(doctors, consultation)

    def door():
        while env.now + (gap := inputs["gap"].draw()) < OPEN_MINUTES:
            yield env.timeout(gap)
            env.process(patient())

    env.process(door())
    env.run()
    return CLERK_A_DAY * staff["clerks"] + DOCTOR_A_DAY * staff["doctors"] + WAITING_A_MINUTE * sum(waits)
