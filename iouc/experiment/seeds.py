"""Every random number, as a pure function of the user's seed and of what the number is for.

A *lane* is an independent sequence of replications. Runs share random numbers exactly when they share the seed, the
lane and the replication.
"""

import hashlib
from functools import lru_cache

import numpy as np

from iouc.arrays import Floats, Ints

_FIRST_CHUNK = 32
_SMALLEST_UNIFORM = 2.0**-54
_SEED_MASK = 2**30 - 1
_GOLDEN_STEP = 663_608_943  # 2³⁰/φ, which keeps any number of lanes as far apart as they can be


def _entropy(seed: int, *purpose: object) -> int:
    text = "\0".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16).digest(), "little")


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """A generator that is independent of those for any other `purpose`."""
    return np.random.Generator(np.random.PCG64DXSM(_entropy(seed, *purpose)))


def fresh_seed(seed: int, *purpose: object) -> int:
    """A seed, reproducible from `seed`, whose random numbers are independent of its own."""
    return _entropy(seed, "seed", *purpose) % 2**53


@lru_cache(maxsize=4096)
def _chunk_seed(seed: int, lane: int, name: str, start: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(_entropy(seed, "input", lane, name, start))


def uniforms(seed: int, lane: int, name: str, replications: range, start: int, stop: int) -> Floats:
    """Numbers `start` to `stop` of the input `name` in each replication, strictly inside (0, 1).

    A replication's stream is cut into chunks that double in length, and each chunk has one generator in which the
    replications lie end to end. So any rectangle costs a few jumps, and holds the same numbers however it is cut.
    """
    numbers = np.empty((len(replications), stop - start))
    at = start
    while at < stop:
        low = 0 if at < _FIRST_CHUNK else 1 << (at.bit_length() - 1)
        width = max(low, _FIRST_CHUNK)
        bits = np.random.PCG64DXSM(_chunk_seed(seed, lane, name, low))
        bits.advance(replications.start * width)
        chunk = np.random.Generator(bits).random((len(replications), width))
        end = min(stop, low + width)
        numbers[:, at - start : end - start] = chunk[:, at - low : end - low]
        at = end
    return np.maximum(numbers, _SMALLEST_UNIFORM, out=numbers)


def run_seeds(seed: int, lane: int, replications: range) -> Ints:
    """A seed from 1 to 2³⁰ for each replication, for simulators that make their own random numbers.

    Each step is a bijection, so no two replications share a seed; and neighbours get unrelated seeds, which simple
    linear generators need.
    """
    key = _entropy(seed, "run seeds")
    mixed = (np.arange(replications.start, replications.stop, dtype=np.int64) + lane * _GOLDEN_STEP) & _SEED_MASK
    for shift in (0, 30, 60, 90):
        mixed = ((mixed + (key >> shift & _SEED_MASK)) * _GOLDEN_STEP) & _SEED_MASK
        mixed ^= mixed >> 15
    return mixed + 1
