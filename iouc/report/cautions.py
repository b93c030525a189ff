"""The warnings that a comparison's own runs give rise to."""

from collections.abc import Iterator

import numpy as np

from iouc.arrays import Floats
from iouc.experiment.design import Design
from iouc.intervals import adequacy
from iouc.intervals.chang_hsu import Intervals
from iouc.intervals.evidence import Evidence
from iouc.intervals.sources import contenders
from iouc.report.text import label

_LARGEST_MISFIT = 0.3
_FEWEST_EVENTS = 5


def input_cautions(design: Design) -> Iterator[str]:
    """The warnings given when the inputs were fitted, each under the name that the comparison uses."""
    for name, model in design.inputs.items():
        for message in model.warnings:
            yield f"{name}: {message.removeprefix(f'{name}: ').removeprefix('data: ')}"


def run_cautions(design: Design, outputs: Floats, evidence: Evidence, found: Intervals, method: str) -> Iterator[str]:
    """Too few events, pairing that did not work, and a metamodel that does not fit."""
    names = [label(name) for name in design.systems]
    best, _ = contenders(evidence.means, found.in_subset)
    values = outputs[: design.replications, best]
    events = min(np.sum(values == 0), np.sum(values == 1))
    if (
        np.isin(values, (0, 1)).all()
        and events < _FEWEST_EVENTS
        and np.ptp(outputs[: design.replications], axis=0).any()
    ):
        yield (
            f"The output is a 0/1 event, and the rarer outcome of {names[best]} came up only {events} times in "
            f"{len(values):,} replications. That is too few to estimate its variance: use many more replications."
        )
    if evidence.effects is None:
        return
    if adequacy.pairing_failed(evidence.effects):
        yield (
            "Pairing did not work: runs that should share their random numbers have unrelated noise, as if the "
            "simulator ignored the seeds. The intervals allow for that, but are wider than they need be. Take all "
            "randomness from inputs and rng, or from each run's seed."
        )
    if method == "conditional":
        return
    quadratic = method == "joint" and design.sampling == "paired"
    first, second, share = adequacy.misfit(evidence, found, quadratic)
    if share > _LARGEST_MISFIT:
        way_out = 'compare with method "all-in"' if quadratic else 'use method "joint" on paired sampling'
        yield (
            f"The output is far from the {'quadratic' if quadratic else 'linear'} metamodel over the range of "
            f"parameters that the data allow: between {names[first]} and {names[second]} the misfit is {share:.0%} of "
            f"the interval's width, so the intervals may be too narrow. Collect more data to narrow that range, "
            f"{way_out}, or check with iouc.coverage."
        )
