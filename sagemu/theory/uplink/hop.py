"""One hop of Liu et al. (2024): transmitters on a sphere, under a receiver whose beam points straight down.

With Nakagami fading of integer shape m, the chance of success is the sum of the first m coefficients of a power series
in z: exp(−s + s z) for noise, times the expected product over all rivals of

    F(z) = (1 − q) + q (1 + x − x z)^(−m),        x = threshold × the rival's mean power / the wanted mean power.

Over a Poisson field that expectation is exp(λ ∫ (F − 1) dA). The paper's sums over partitions are the coefficients of
that exponential, which a recurrence gives. Series lie along the last axis, and cases along the one before.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sagemu.core.arrays import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
# Gauss and Legendre's rule, crowded at both ends, where circles touch and the integrands have square roots.
_PLACES, _SHARES = (1 + np.sin(np.pi * _NODES / 2)) / 2, _WEIGHTS * np.cos(np.pi * _NODES / 2) * np.pi / 4
NODES_IN_FIELD = (2 * len(_NODES)) ** 2


def footprint_rad(beamwidth_deg: Floats | float, sphere_m: Floats | float, height_m: Floats | float) -> Floats:
    """The angle at the Earth's centre out to which a beam from a height reaches: Appendix A, both cases."""
    ratio = 1 + height_m / sphere_m
    half_rad = np.minimum(np.radians(beamwidth_deg) / 2, np.arcsin(1 / ratio))
    return np.asarray(np.arcsin(np.minimum(ratio * np.sin(half_rad), 1)) - half_rad)


def _haversine(angle_rad: Floats) -> Floats:
    return np.asarray(np.sin(angle_rad / 2) ** 2)


def _exponential(exponent: Floats) -> Floats:
    """The series of exp(A), by n bₙ = Σ k aₖ bₙ₋ₖ. It is rescaled as it grows, since exp(a₀) alone may underflow."""
    series, log_scale = np.zeros_like(exponent), exponent[..., 0].copy()
    series[..., 0] = 1
    weighted = exponent * np.arange(exponent.shape[-1])
    for n in range(1, exponent.shape[-1]):
        series[..., n] = np.einsum("...k,...k", weighted[..., n:0:-1], series[..., :n]) / n
        scale = np.maximum(series[..., n], 1)
        series[..., : n + 1] /= scale[..., None]
        log_scale += np.log(scale)
    return np.asarray(series * np.exp(log_scale)[..., None])


@dataclass(frozen=True)
class Hop:
    """Each field holds a value for each case."""

    m: Ints
    threshold: Floats
    snr: Floats
    """The mean signal to noise ratio of a transmitter at the nadir."""
    chance: Floats
    """That a rival interferes: η/N with collisions, and otherwise 1."""
    share: Floats
    """Of its power that it then interferes with: 1 with collisions, and otherwise η/N."""
    beamwidth_deg: Floats
    sphere_m: Floats
    """The radius of the sphere that the transmitters are on."""
    height_m: Floats
    """Of the receiver above that sphere."""
    offset_m: Floats
    """Of the wanted transmitter from the nadir, along the sphere."""

    def among_scattered(self, per_km2: Floats) -> Floats:
        """Theorem 2: the rivals are a Poisson field."""
        return self._success(per_km2[:, None] * self._over_rings(self._rival, 0 * self._beam_rad, self._beam_rad))

    def within_cluster(self, users_per_km2: Floats, radius_m: Floats) -> Floats:
        """Theorem 1: the rivals are those of a cluster, centred on the wanted user, that are in the beam."""
        return self._success(users_per_km2[:, None] * self._cluster(self._offset_rad, radius_m, self._beam_rad))

    def among_clusters(
        self, clusters_per_km2: Floats, users_per_km2: Floats, radius_m: Floats, *, whole: bool, own: bool
    ) -> Floats:
        """Theorem 3. `whole` clusters are heard if their centre is in the beam; otherwise, the users that are in it."""
        beam_rad, radius_rad, horizon_rad = self._beam_rad, radius_m / self.sphere_m, self._reach_rad(180.0)
        heard_rad = horizon_rad if whole else beam_rad

        def cluster(centre_rad: Floats) -> Floats:
            return users_per_km2[:, None] * self._cluster(centre_rad, radius_m, heard_rad)

        def cluster_less_one(centre_rad: Floats) -> Floats:
            series = _exponential(exponent := cluster(centre_rad))
            series[..., 0] = np.expm1(exponent[..., 0])
            return series

        last_rad = beam_rad if whole else np.minimum(beam_rad + radius_rad, np.pi)
        edges = (0 * beam_rad, np.minimum(abs(heard_rad - radius_rad), last_rad), last_rad)
        field = sum(self._over_rings(cluster_less_one, low, high) for low, high in pairwise(edges))
        return self._success(clusters_per_km2[:, None] * field + (cluster(self._offset_rad) if own else 0))

    def _reach_rad(self, beamwidth_deg: Floats | float) -> Floats:
        return footprint_rad(beamwidth_deg, self.sphere_m, self.height_m)

    @property
    def _beam_rad(self) -> Floats:
        return self._reach_rad(self.beamwidth_deg)

    @property
    def _offset_rad(self) -> Floats:
        return self.offset_m / self.sphere_m

    @property
    def _stretch(self) -> Floats:
        """(range / height)² = 1 + stretch × haversine(angle from the nadir), which is (3) without cancellation."""
        return 4 * self.sphere_m * (self.sphere_m + self.height_m) / self.height_m**2

    def _spreading(self, angle_rad: Floats) -> Floats:
        return 1 + self._stretch * _haversine(angle_rad)

    def _success(self, interference: Floats) -> Floats:
        noise = self.m * self.threshold * self._spreading(self._offset_rad) / self.snr
        orders = np.arange(interference.shape[-1])
        series = _exponential(interference + noise[:, None] * ((orders == 1) * 1.0 - (orders == 0)))
        success = np.minimum(np.sum(series, axis=-1, where=orders < self.m[:, None]), 1)
        return np.where(self._offset_rad <= self._beam_rad, success, 0.0)

    def _rival(self, angle_rad: Floats) -> Floats:
        """The series of F − 1, for a rival at an angle from the nadir."""
        x = self.threshold * self.share * self._spreading(self._offset_rad) / self._spreading(angle_rad)
        orders, log_first = np.arange(1, self.m.max()), -self.m * np.log1p(x)
        with np.errstate(divide="ignore"):
            log_ratios = np.log(x / (1 + x))[..., None] + np.log((self.m[:, None] + orders - 1) / orders)
        later = np.exp(log_first[..., None] + np.cumsum(log_ratios, axis=-1))
        return np.asarray(self.chance[:, None] * np.concatenate([np.expm1(log_first)[..., None], later], axis=-1))

    def _cluster(self, centre_rad: Floats, radius_m: Floats, heard_rad: Floats) -> Floats:
        """∫ (F − 1) dA over the part of a cluster that lies within an angle of the nadir."""
        radius_rad = radius_m / self.sphere_m

        def in_part(angle_rad: Floats) -> Floats:
            """Weighted by the share of each ring that is in the cluster, from the law of haversines."""
            room = _haversine(radius_rad) - _haversine(angle_rad - centre_rad)
            half_turn = np.clip(room / np.maximum(np.sin(angle_rad) * np.sin(centre_rad), 1e-300), 0, 1)
            return np.asarray(self._rival(angle_rad) * (2 / np.pi * np.arcsin(np.sqrt(half_turn)))[..., None])

        inner, near, far = (
            np.clip(edge, 0, heard_rad)
            for edge in (radius_rad - centre_rad, abs(radius_rad - centre_rad), radius_rad + centre_rad)
        )
        return self._over_rings(self._rival, 0 * inner, inner) + self._over_rings(in_part, near, far)

    def _over_rings(self, series: Callable[[Floats], Floats], low_rad: Floats, high_rad: Floats) -> Floats:
        """The integral over the square kilometres between two angles from the nadir, in steps of log(range²)."""
        if np.all(high_rad <= low_rad):
            return np.zeros((*np.broadcast_shapes(low_rad.shape, high_rad.shape), self.m.max()))
        low, high = (np.log1p(self._stretch * _haversine(edge)) for edge in (low_rad, high_rad))
        log_spreading = low + np.multiply.outer(_PLACES, high - low)
        angle_rad = 2 * np.arcsin(np.sqrt(np.minimum(np.expm1(log_spreading) / self._stretch, 1)))
        whole_km2 = 4e-6 * np.pi * self.sphere_m**2
        area_km2 = np.multiply.outer(_SHARES, high - low) * np.exp(log_spreading) * whole_km2 / self._stretch
        return np.asarray(np.einsum("n...,n...k->...k", area_km2, series(angle_rad)))
