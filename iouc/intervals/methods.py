"""The four methods, each as the parts that add up to its widths wᵢₗ.

The widths satisfy P(Ȳᵢ − Ȳₗ − (ηᵢ − ηₗ) ≥ −wᵢₗ for all ℓ) ≥ 1 − α for each i, as far as the method's assumptions hold.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from iouc.arrays import Floats, Ints
from iouc.intervals import regions
from iouc.intervals.critical import MaxT
from iouc.intervals.evidence import Evidence, InputEffects
from iouc.intervals.joint import JointWidths

METHODS = ("all-in", "joint", "plug-in", "conditional")
EVEN_SPLIT = (1.0, 1.0, 1.0)
_CHUNK_NUMBERS = 2**21


class Part(Protocol):
    """One term of a method's widths."""

    def exact(self, rows: Ints) -> Floats:
        """wᵢₗ for i in `rows` and every ℓ, (rows, k)."""

    def ceiling(self, rows: Ints) -> Floats:
        """A cheap bound on both wᵢₗ and wₗᵢ, (rows, k)."""


def parts(
    evidence: Evidence, method: str, alpha: float, split: tuple[float, ...] = EVEN_SPLIT, solver: str = "auto"
) -> dict[str, Part]:
    """The terms of a method's widths: "inputs" (w⁽¹⁾) and "simulation" (w⁽²⁾), or "both".

    `split` weighs the gradients, the parameters and the simulation: each is bounded at level (1 − α)^(its share).
    """
    effects, noise = evidence.effects, evidence.noise
    if effects is None or method == "conditional":
        return {"simulation": _MaxTWidths(noise, alpha)}
    if method == "joint":
        return {"both": JointWidths(effects, noise, alpha)}

    def tail(weight: float) -> float:
        return -math.expm1(math.log1p(-alpha) * weight / sum(split))

    gradient, parameter, simulation = split
    from_inputs: Part
    if method == "plug-in":
        from_inputs = _MaxTWidths(effects.linear, tail(gradient + parameter))
    else:
        solver = regions.chosen_solver(solver, len(evidence.means))
        from_inputs = _WorstCaseWidths(effects, tail(gradient), tail(parameter), solver)
    return {"inputs": from_inputs, "simulation": _MaxTWidths(noise, tail(simulation))}


@dataclass(frozen=True, eq=False)
class _MaxTWidths:
    """Ordinary MCB: each system's critical value times the standard error of each difference."""

    errors: MaxT
    tail: float

    def exact(self, rows: Ints) -> Floats:
        return self.errors.critical_values(rows, self.tail)[:, None] * self.errors.spread.deviations(rows)

    def ceiling(self, rows: Ints) -> Floats:
        return self.errors.bonferroni(self.tail) * self.errors.spread.deviations(rows)


@dataclass(frozen=True, eq=False)
class _WorstCaseWidths:
    """Widths that hold for every gradient in CR₁ and every parameter in CR₂."""

    effects: InputEffects
    gradient_tail: float
    parameter_tail: float
    solver: str

    def exact(self, rows: Ints) -> Floats:
        gradients = self.effects.gradients
        systems, count = gradients.values.shape
        gradient_radius, parameter_radius = self._radii()
        # The problem is symmetric in i and ℓ, so each pair is solved once.
        first, second = np.repeat(rows, systems), np.tile(np.arange(systems), len(rows))
        pairs, places = np.unique(np.minimum(first, second) * systems + np.maximum(first, second), return_inverse=True)
        longest = np.empty(len(pairs))
        step = max(1, _CHUNK_NUMBERS // (count * (len(gradients.residuals) if gradients.robust else count)))
        for at in range(0, len(pairs), step):
            first, second = np.divmod(pairs[at : at + step], systems)
            centres = gradients.values[first] - gradients.values[second]
            shapes = gradient_radius**2 * gradients.covariances(first, second)
            longest[at : at + step] = regions.farthest(*regions.own_axes(centres, shapes), self.solver)
        return parameter_radius * longest[places].reshape(len(rows), systems)

    def ceiling(self, rows: Ints) -> Floats:
        gradient_radius, parameter_radius = self._radii()
        centres, errors = self.effects.linear.spread.deviations(rows), self.effects.gradients.error.deviations(rows)
        return parameter_radius * (centres + gradient_radius * errors)

    def _radii(self) -> tuple[float, float]:
        systems, count = self.effects.gradients.values.shape
        return (
            math.sqrt(special.chdtri(count * (systems - 1), self.gradient_tail)),
            math.sqrt(special.chdtri(count, self.parameter_tail)),
        )
