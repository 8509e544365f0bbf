"""The exact chance that a slot succeeds, given where every node is and so every mean power."""

import math
from functools import lru_cache

import numpy as np

from sagemu.core.arrays import Floats, Ints
from sagemu.core.jit import kernel

MOST_SHAPE = 100
"""Past this m, the first terms of the series can underflow."""
_POINTS = 40_001


def gain_exceeds(level: Floats, shape: float, steady_share: float = 0.0) -> Floats:
    """P(g ≥ level) for a power gain of mean 1, to about 1e-6.

    It is the gamma function Q(m, m level) for Nakagami fading of any `shape`, Marcum's Q for Rician fading with a
    `steady_share` of the power, and a step for a shape of 0, which is no fading.
    """
    if not shape:
        return np.asarray(level <= 1, float)
    return np.asarray(np.interp(level, *_survival(shape, steady_share)))


@lru_cache(maxsize=16)
def _survival(shape: float, steady_share: float) -> tuple[Floats, Floats]:
    """The density, summed by trapezoids on a grid where it is smooth. SciPy would take longer to import."""
    if steady_share:
        ray, variance = math.sqrt(steady_share), (1 - steady_share) / 2
        amplitude = np.linspace(max(ray - 9 * variance**0.5, 0), ray + 9 * variance**0.5, _POINTS)
        x = amplitude * ray / variance
        near, far = np.minimum(x, 500), np.maximum(x, 500)
        bessel = np.where(x < 500, np.i0(near) * np.exp(-near), (1 + 1 / (8 * far)) / np.sqrt(2 * np.pi * far))
        level, density = amplitude**2, amplitude * bessel * np.exp(-((amplitude - ray) ** 2) / (2 * variance))
    else:
        reach = 9 / math.sqrt(shape) + 20 / shape
        level = np.geomspace(math.exp(-reach), 1 + reach, _POINTS)
        density = np.exp(shape * (np.log(level) - level + 1))
    below = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return level, 1 - below / below[-1]


@kernel
def success_among_rivals(
    power_mw: Floats,
    downlink: bool,
    chance: Floats,
    share: Floats,
    steps: Ints,
    columns: Ints,
    m: int,
    least_sinr: float,
    noise_mw: float,
    most_terms: float,
) -> Floats:
    """P(SINR ≥ least) under Nakagami fading of whole shape m, [instant, terminal].

    `power_mw` is [step, terminal, peer]. At each instant, a step of it holds and each of the first terminals is served
    by a column, or by none (−1). Rival j interferes with the chance q_j, and then with a share of its power. With x_j
    the threshold times that power over the wanted one, and s = m × threshold / SNR, the result is the sum of the first
    m coefficients in z of

        exp(−s + s z) ∏ (1 − q_j + q_j (1 + x_j − x_j z)^−m).

    A rival costs m terms if it is heard, and an eighth for being looked at. Once an instant has used `most_terms`, its
    other terminals get NaN.
    """
    result = np.full(columns.shape, np.nan)
    series, factor = np.empty(m), np.empty(m)
    for instant in range(len(steps)):
        step, terms = steps[instant], 0
        for row in range(columns.shape[1]):
            column = columns[instant, row]
            wanted_mw = power_mw[step, row, column] if column >= 0 else 0.0
            if wanted_mw == 0:
                result[instant, row] = 0.0
                continue
            if terms >= most_terms:
                continue
            s = m * least_sinr * noise_mw / wanted_mw
            series[0] = math.exp(-s)
            for k in range(1, m):
                series[k] = series[k - 1] * s / k
            terms += len(chance) // 8
            for rival in range(len(chance)):
                rival_mw = power_mw[step, row, rival] if downlink else power_mw[step, rival, column]
                if rival_mw == 0 or rival == (column if downlink else row):
                    continue
                x = least_sinr * share[rival] * rival_mw / wanted_mw
                rest, terms = 1 / (1 + x), terms + m
                factor[0] = chance[rival] * rest**m
                for k in range(1, m):
                    factor[k] = factor[k - 1] * (x * rest) * ((m + k - 1) / k)
                factor[0] += 1 - chance[rival]
                for k in range(m - 1, -1, -1):
                    total = 0.0
                    for i in range(k + 1):
                        total += series[i] * factor[k - i]
                    series[k] = total
            result[instant, row] = min(series.sum(), 1.0)
    return result
