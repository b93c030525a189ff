"""The range to search, and how a point in it is shown to the simulator."""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from iouc import checks, limits
from iouc.arrays import Bools, Floats
from iouc.errors import ArgumentError

Bounds = Sequence[Any] | Mapping[str, Any] | Floats
Integers = bool | Iterable[Any] | None

_DIGITS = 5
_FORMS = 'Give a list of (low, high) pairs, or a mapping such as {"order": (60, 225)}.'


@dataclass(frozen=True, eq=False)
class Form:
    """The shape of a system that is made of numbers: a "number", an "array", a "tuple" or a "dict"."""

    kind: str
    names: tuple[str, ...]
    integer: Bools

    def system(self, point: Floats) -> Any:
        """`point` (d,) as the simulator takes it."""
        if self.kind == "array":
            return point.astype(np.int64) if self.integer.all() else point.copy()
        values = [round(value) if whole else value for value, whole in zip(point.tolist(), self.integer, strict=True)]
        if self.kind == "dict":
            return dict(zip(self.names, values, strict=True))
        return tuple(values) if self.kind == "tuple" else values[0]

    def point(self, system: Any, what: str) -> Floats:
        """The reverse of `system`, for a value that the user gave."""
        if isinstance(system, Mapping) or (self.kind == "dict" and hasattr(system, "keys")):
            if set(system.keys()) != set(self.names):
                raise ArgumentError(f"{what} must have the keys {list(self.names)}, not {list(system.keys())}.")
            system = [system[name] for name in self.names]
        values = numbers_in(system)
        if values is None or len(values) != len(self.names):
            raise ArgumentError(
                f"{what} must be one finite number for each variable ({', '.join(self.names)}), not {system!r}."
            )
        return values


def numbers_in(system: Any) -> Floats | None:
    """A number, or a flat sequence or mapping of them, as a 1-D array. None for anything else."""
    try:
        values = np.asarray(list(system.values()) if isinstance(system, Mapping) else system)
    except ValueError:
        return None
    if values.ndim > 1 or not values.size or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        return None
    return values.astype(float).reshape(-1)


def form_of(system: Any) -> Form | None:
    """The form of `system`, with every variable continuous; None if it is not made of numbers."""
    if (values := numbers_in(system)) is None:
        return None
    continuous = np.zeros(len(values), bool)
    if isinstance(system, Mapping):
        return Form("dict", tuple(system), continuous) if all(isinstance(key, str) for key in system) else None
    if np.ndim(system) == 0:
        return Form("number", ("x",), continuous)
    return Form("array", _numbered(len(values)), continuous)


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on d variables. Points are float arrays, (d,) or (n, d), in the user's units."""

    form: Form
    low: Floats
    high: Floats
    width: Floats
    """The scale of each variable: its range or, where that is infinite, the size of the start."""

    def __len__(self) -> int:
        return len(self.low)

    def snap(self, points: Floats) -> Floats:
        """The nearest allowed points."""
        if self._any_integer:
            points = np.where(self.form.integer, np.round(points), points)
        return np.minimum(np.maximum(points, self.low), self.high) + 0.0  # adding 0 turns −0 into 0

    @cached_property
    def _any_integer(self) -> bool:
        return bool(self.form.integer.any())

    def tidy(self, point: Floats) -> Floats:
        """`point` rounded to about a millionth of each range, so that its name is short and is the point itself."""
        digits = _DIGITS - np.floor(np.log10(self.width) + 1e-9).astype(int)
        return self.snap(np.array(list(map(round, point.tolist(), digits.tolist()))))

    def unit(self, points: Floats) -> Floats:
        """Points as shares of each range."""
        return (points - self.low) / self.width

    def at(self, unit: Floats) -> Floats:
        """The reverse of `unit`, but giving every whole number of an integer variable the same share."""
        margin = 0.5 * self.form.integer
        return self.snap(self.low - margin + unit * (self.width + 2 * margin))

    def fill(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube of `count` points, fewer where integer variables make some the same."""
        from scipy.stats import qmc

        return distinct(self.at(qmc.LatinHypercube(len(self), rng=rng).random(count)))

    def around(self, centres: Floats, spread: float | Floats, count: int, rng: np.random.Generator) -> Floats:
        """`count` points normally scattered about `centres` in turn, by `spread` of each range."""
        scale = np.maximum(spread * self.width, 0.6 * self.form.integer)
        return self.snap(centres[np.arange(count) % len(centres)] + scale * rng.standard_normal((count, len(self))))

    def lattice(self, most: int) -> Floats | None:
        """Every point, if all variables are integer and there are at most `most` points."""
        if not self.form.integer.all() or math.prod(int(width) + 1 for width in self.width) > most:
            return None
        return np.array(list(itertools.product(*map(np.arange, self.low, self.high + 1))))

    def inside(self, system: Any, what: str) -> Floats:
        """`system` as a point, if it is within the bounds."""
        point = self.form.point(system, what)
        for name, value, low, high in zip(self.form.names, point, self.low, self.high, strict=True):
            if not low <= value <= high:
                raise ArgumentError(
                    f"{what} has {name} = {value:.10g}, outside its bounds ({low:.10g}, {high:.10g}). "
                    "Move it inside them, or widen them."
                )
        return point


def distinct(points: Floats) -> Floats:
    """`points` (n, d) in order, without repeats."""
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def checked_box(bounds: Bounds, integers: Integers = None) -> Box:
    """The user's finite bounds."""
    box = _box(bounds, integers)
    for name, width in zip(box.form.names, box.width, strict=True):
        if not math.isfinite(width):
            raise ArgumentError(
                f"The bounds of {name} are not finite, and this search covers the whole range. "
                "Give finite bounds, or use kiefer_wolfowitz, which moves from a start."
            )
    return box


def box_around(system: Any, bounds: Bounds | None, what: str) -> tuple[Box, Floats]:
    """Bounds that may be infinite or absent, and the point within them. Systems take the form of the bounds."""
    if bounds is None:
        if (form := form_of(system)) is None:
            raise ArgumentError(
                f"{what} must be a finite number, or a list or dict of them, to have a slope; not {system!r}."
            )
        far = np.full(len(form.names), np.inf)
        box = Box(form, -far, far, far)
    else:
        box = _box(bounds, None)
    point = box.inside(system, what)
    width = np.where(np.isfinite(box.width), box.width, np.where(point == 0, 1.0, np.abs(point)))
    return Box(box.form, box.low, box.high, width), point


def _box(bounds: Any, integers: Integers) -> Box:
    if isinstance(bounds, str | bytes | set | frozenset) or not isinstance(bounds, Iterable):
        raise ArgumentError(f"bounds cannot be {bounds!r}. {_FORMS}")
    pairs = list(bounds.values() if isinstance(bounds, Mapping) else bounds)
    if not pairs:
        raise ArgumentError(f"bounds is empty, so there is nothing to search. {_FORMS}")
    limits.refuse_beyond(limits.PARAMETERS, len(pairs), "variables", "Fix the minor ones in the simulator.")
    if isinstance(bounds, Mapping):
        kind, names = "dict", tuple(bounds)
        if not all(isinstance(name, str) and name for name in names):
            raise ArgumentError(f"The names in bounds must be text, not {list(names)}.")
    elif len(pairs) == 2 and not any(isinstance(end, Iterable) for end in pairs):
        kind, names, pairs = "number", ("x",), [tuple(pairs)]
    else:
        kind, names = "array", _numbered(len(pairs))
    integer = _integer_mask(integers, names)
    low, high = np.array(list(map(_pair, names, pairs, integer))).T
    return Box(Form(kind, names, integer), low, high, high - low)


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(f"x[{place}]" for place in range(count))


def _pair(name: str, pair: Any, integer: bool) -> tuple[float, float]:
    if isinstance(pair, range):
        raise ArgumentError(f"The bounds of {name} are {pair!r}. Give a (low, high) pair, and list it in integers.")
    ends = list(pair) if isinstance(pair, list | tuple) or np.ndim(pair) == 1 else []
    if len(ends) != 2 or not all(end is None or (isinstance(end, numbers.Real) and end == end) for end in ends):
        raise ArgumentError(f"The bounds of {name} must be two numbers (low, high), not {pair!r}.")
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    shown = f"The bounds of {name}, ({low:.10g}, {high:.10g}),"
    if low > high:
        raise ArgumentError(f"{shown} are reversed. Put the lower one first.")
    if low == high:
        raise ArgumentError(f"{shown} leave an empty range. Widen them, or fix {name} in the simulator.")
    if integer and (low := float(np.ceil(low))) >= (high := float(np.floor(high))):
        raise ArgumentError(f"{shown} hold fewer than two whole numbers. Widen them, or fix {name} in the simulator.")
    return low, high


def _integer_mask(integers: Any, names: tuple[str, ...]) -> Bools:
    if integers is None or isinstance(integers, bool | np.bool_):
        return np.full(len(names), bool(integers))
    listed = [integers] if isinstance(integers, str) or not isinstance(integers, Iterable) else list(integers)
    if len(listed) == len(names) and all(isinstance(flag, bool | np.bool_) for flag in listed):
        return np.array(listed)
    mask = np.zeros(len(names), bool)
    for item in listed:
        if isinstance(item, str):
            mask[names.index(checks.one_of("variable in integers", item, names))] = True
        elif isinstance(item, numbers.Integral) and not isinstance(item, bool) and 0 <= int(item) < len(names):
            mask[int(item)] = True
        else:
            raise ArgumentError(
                f"integers holds {item!r}. Give True for all variables, their names, their positions from 0 to "
                f"{len(names) - 1}, or True or False for each."
            )
    return mask
