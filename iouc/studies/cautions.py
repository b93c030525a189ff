"""What only a simulator outside Python can get wrong unseen."""

from dataclasses import replace

import numpy as np

from iouc.comparison import Comparison
from iouc.errors import warn

_IGNORED = (
    "Changing the inputs' parameters changed no output, as if the simulator had its distributions built in. Then the "
    "uncertainty in the data is not in this result, and the intervals can be far too narrow. Make the simulator use "
    "the parameter values that come with each run."
)


def with_outside_cautions(result: Comparison) -> Comparison:
    """`result`, with a warning if each perturbed run gave just what the same seed gave at the fit."""
    design = result.design
    if design.sampling != "paired" or not design.bootstrap:
        return result
    outputs = result.outputs.reshape(-1, len(design.systems))
    if not np.array_equal(outputs[design.replications :], np.tile(outputs[: design.bootstrap // 2], (2, 1))):
        return result
    warn(_IGNORED)
    return replace(result, _notes=(*result._notes, _IGNORED))
