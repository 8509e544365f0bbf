"""Keyed randomness: a draw is a function of what it is for, never of how many came before.

A key is a 64-bit hash of the seed and some names. Draw number n of a key is output n of the SplitMix64 generator
(Steele, Lea and Flood 2014) started at that key. The compiled kernels use the same `scramble`.
"""

import hashlib
from typing import Any

import numpy as np

from sagemu.core.arrays import Floats, Keys

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def key_of(*parts: object) -> np.uint64:
    """The key of a seed, a purpose and any names."""
    digest = hashlib.blake2b("\x1f".join(map(str, parts)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def scramble(bits: Any) -> Any:
    """SplitMix64's output function."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def subkeys(keys: Any, counters: Any) -> Keys:
    """64 random bits for each key and counter, broadcast together. They serve as keys in turn."""
    with np.errstate(over="ignore"):
        return np.asarray(scramble(keys + np.asarray(counters).astype(np.uint64) * GOLDEN))


def uniform(keys: Any, counters: Any) -> Floats:
    """Uniform draws strictly between 0 and 1."""
    return ((subkeys(keys, counters) >> np.uint64(12)) + 0.5) * 2.0**-52


def normal(keys: Any, counters: Any) -> Floats:
    """Standard normal draws (Box and Muller 1958)."""
    inner = subkeys(keys, counters)
    return np.asarray(np.sqrt(-2 * np.log(uniform(inner, 1))) * np.cos(2 * np.pi * uniform(inner, 2)))


def generator(key: np.uint64) -> np.random.Generator:
    """A NumPy stream of its own for something that is drawn once, such as a layout."""
    return np.random.Generator(np.random.Philox(key=int(key)))
