"""Timing, peak memory and the rows that report them."""

import gc
import math
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import iouc

T = TypeVar("T")


@dataclass(frozen=True)
class Bench:
    """How to measure. `quick` shrinks the work to check that it runs; `cpu` suits a machine that is in use."""

    quick: bool = False
    cpu: bool = False

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def best(self, *works: Callable[[], object], repeats: int) -> list[float]:
        """The least seconds of each of `works`. They take turns, so that a slow spell falls on all alike."""
        clock, least = time.process_time if self.cpu else time.perf_counter, [math.inf] * len(works)
        for _ in range(self.size(repeats, 1)):
            for place, work in enumerate(works):
                gc.collect()
                start = clock()
                work()
                least[place] = min(least[place], clock() - start)
        return least

    def with_peak(self, work: Callable[..., T], *arguments: Any) -> tuple[T, int]:
        """The result of `work`, and the most memory that a new process held in getting it, in bytes."""
        if self.quick:
            return _with_peak(work, *arguments)
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
            return executor.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., T], *arguments: Any) -> tuple[T, int]:
    warnings.simplefilter("ignore", iouc.IoucWarning)
    result = work(*arguments)
    if sys.platform == "linux":  # there, getrusage counts the parent's memory too
        return result, 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@dataclass(frozen=True)
class Row:
    """A line of the table."""

    work: str
    baseline: str
    result: str
    target: str
    met: bool | None

    def also(self, result: str, target: str, met: bool) -> "Row":
        """The row with a second condition."""
        return Row(self.work, self.baseline, f"{self.result}; {result}", f"{self.target}; {target}", self.met and met)


def at_most(work: str, ours: float, baseline: str, theirs: float, limit: float) -> Row:
    ratio = ours / theirs
    return Row(_timed(work, ours), _timed(baseline, theirs), f"{ratio:.2f}× the time", f"≤ {limit:g}×", ratio <= limit)


def faster(work: str, ours: float, baseline: str, theirs: float, least: float) -> Row:
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.2f}"
    return Row(_timed(work, ours), _timed(baseline, theirs), f"{shown}× faster", f"≥ {least:g}×", ratio >= least)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def _timed(what: str, seconds: float) -> str:
    return f"{what}: {duration(seconds)}"
