"""Names for array types, and the constants of physics that several layers need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Keys = NDArray[np.uint64]
Array = NDArray[Any]

LIGHT_MPS = 299_792_458.0
BOLTZMANN_J_PER_K = 1.380649e-23


def linear(level_db: Any) -> Any:
    """A power ratio from decibels. Keeps single precision single."""
    return np.exp(level_db * 0.23025850929940458)


def decibels(ratio: Any) -> Any:
    """Decibels from a power ratio; zero gives minus infinity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if getattr(ratio, "dtype", None) == np.float32:  # for which log10 is several times slower without AVX-512
            return 10 * (np.log(ratio) * 0.4342944819032518)
        return 10 * np.log10(ratio)


def filled_out(values: Any, shape: tuple[int, ...], kind: type) -> Array:
    """Values broadcast to a shape, as a kernel takes them: contiguous and writable. They are copied only if need be."""
    if isinstance(values, np.ndarray) and values.shape == shape and values.dtype == kind and values.flags.carray:
        return values
    return np.array(np.broadcast_to(values, shape), kind, order="C")
