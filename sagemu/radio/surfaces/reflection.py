"""The budget of a link by way of a surface."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sagemu.core.arrays import LIGHT_MPS, Array, Bools, Floats, decibels, linear
from sagemu.core.duration import Duration, spoken
from sagemu.core.errors import warn
from sagemu.earth.geodesy import dot
from sagemu.radio.budget import Channel, Direct, Levels, Radio, Scene
from sagemu.radio.propagation.path_loss import Level, TwoState
from sagemu.radio.surfaces.hops import NO_MASKS, Hop, Leg, hops, spreading_loss_db
from sagemu.radio.surfaces.stale_phase import Staleness, staleness
from sagemu.radio.surfaces.surface import Surface

_F = np.float32
_DEEPEST_NULL = 1e-10
_LEAST_STEPS_IN_INTERVAL = 5
_FRESH = Staleness(np.ones(1), np.zeros(1))


class ViaSurface(Surface):
    """A flat surface of reflectors whose phases are set to join each terminal and peer.

    Each hop has the link's path loss, with a line of sight and shadowing of its own. N reflectors add 20 lg N to the
    two hops in cascade (scattering), or to one path of their joint length (specular). Of several carriers in view,
    the one that gives most power serves.
    """

    model: str = "surface"

    def channel(self, radio: Radio, key: np.uint64) -> Channel:
        return Reflection(self, radio, key)


class Reflection:
    """The path by way of the best carrier for each terminal and peer, and any direct path with it."""

    def __init__(self, surface: Surface, radio: Radio, key: np.uint64) -> None:
        self._surface, self._radio, self._key = surface, radio, key
        self._count, self._wavelength_m = surface.count(radio.frequency_ghz), LIGHT_MPS / (radio.frequency_ghz * 1e9)
        self._area_m2 = float(surface.sides_m(radio.frequency_ghz).prod())
        self._hops: tuple[Hop, Hop] | None = None
        self._direct: Direct | None = None
        self._warn_of_settings()

    def levels(self, scene: Scene) -> Levels:
        if self._hops is None:
            self._hops = hops(self._radio, self._key, scene)
            self._direct = self._direct_path(masked=self._hops[1].carriers_below)
        direct = self._direct.levels(scene).unshared() if self._direct else None
        if not scene.carriers:
            nothing = np.zeros((len(scene.steps), len(scene.terminals), len(scene.peers)), _F)
            reflected = Levels(nothing, nothing > 0, nothing, nothing, nothing, {}, {}, np.full(nothing.shape, -1))
            return _added(reflected, _FRESH, direct) if direct else reflected
        axes = self._surface.axes(scene.carriers, scene.t_s)
        reflected, stale = self._fresh(scene, axes, *(hop.leg(scene) for hop in self._hops)), _FRESH
        if self._surface.goes_stale:
            assert reflected.carrier is not None
            self._warn_of_step(scene)
            stale = staleness(self._surface, self._radio.frequency_ghz, scene, axes, np.maximum(reflected.carrier, 0))
        if direct:
            return _added(reflected, stale, direct)
        if stale is _FRESH:
            return reflected
        stale_db = -decibels(np.maximum(stale.array_factor**2, _DEEPEST_NULL)).astype(_F)
        return replace(
            reflected,
            rx_power_dbm=reflected.rx_power_dbm - stale_db,
            path_loss_db=reflected.path_loss_db + stale_db,
            losses_db=reflected.losses_db | {"stale_phase": stale_db},
        )

    def _direct_path(self, masked: bool) -> Direct | None:
        if (path_loss := self._surface.direct) is None:
            return None
        changes: dict[str, Any] = {"path_loss": path_loss} | ({} if masked else NO_MASKS)
        changes |= {"shadowing": None} if isinstance(path_loss, TwoState) else {}
        return Direct(self._radio.model_copy(update=changes), self._key)

    def _fresh(self, scene: Scene, axes: Floats, near: Leg, far: Leg) -> Levels:
        """With phases just set."""
        assert scene.carriers is not None
        radio, (sending, receiving) = self._radio, (far, near) if scene.downlink else (near, far)
        sent_dbm = radio.sent_dbm(scene.peers, scene.downlink)
        gains_db: dict[str, Level] = {
            "transmit power": sent_dbm[..., None] if isinstance(sent_dbm, np.ndarray) else sent_dbm,
            "transmit antenna": sending.antenna_dbi,
            "receive antenna": receiving.antenna_dbi,
            "reflectors": 20 * math.log10(self._count),
        }
        losses_db = self._losses_db(near, far)
        loss_db = sum(losses_db.values())
        power_dbm = np.asarray(sum(gains_db.values()) - loss_db)
        seen = near.in_view & far.in_view & scene.carriers.present[:, None, None, :]
        seen = seen & self._in_front(scene, axes[:, :, 2], seen)
        shape = (len(scene.steps), *seen.shape[1:])
        best = np.broadcast_to(np.where(seen, power_dbm, -np.inf), shape).argmax(axis=3)

        def chosen(values: Any) -> Array:
            values = np.broadcast_to(values, shape)
            return values[..., 0] if shape[3] == 1 else np.take_along_axis(values, best[..., None], 3)[..., 0]

        def terms(named: dict[str, Level]) -> dict[str, Level]:
            return {name: chosen(term) if np.ndim(term) else term for name, term in named.items()}

        in_view, range_m = chosen(seen), chosen(near.range_m + far.range_m)
        return Levels(
            *(chosen(power_dbm), in_view, chosen(loss_db), range_m, chosen(near.sin_elevation)),
            *(terms(gains_db), terms(losses_db), np.where(in_view, best, -1)),
        )

    def _losses_db(self, near: Leg, far: Leg) -> dict[str, Level]:
        surface, near_db, far_db = self._surface, near.losses_db.pop("path loss"), far.losses_db.pop("path loss")
        losses_db: dict[str, Level] = {"terminal's hop": near_db, "peer's hop": far_db}
        over_db: Level = self._over_plate_db()
        if surface.paradigm == "specular":
            # Under a power law, L(d₁) L(d₂) / L(d₁ + d₂) is the loss over d₁ d₂ / (d₁ + d₂).
            reduced_m = near.range_m * far.range_m / (near.range_m + far.range_m)
            losses_db = {"path loss": near_db + far_db - spreading_loss_db(self._radio, reduced_m)}
            plate_over_mirror_db = 20 * np.log10(self._area_m2 / self._wavelength_m / reduced_m)
            over_db = 20 * math.log10(self._count) - np.minimum(plate_over_mirror_db, 0)
        for name in near.losses_db | far.losses_db:
            losses_db[name] = near.losses_db.get(name, 0.0) + far.losses_db.get(name, 0.0)
        if surface.cap_at_bound:
            losses_db["physical bound"] = np.maximum(over_db, 0, dtype=_F)
        if surface.phase_bits:
            losses_db["phase rounding"] = -20 * math.log10(np.sinc(2.0**-surface.phase_bits))
        return losses_db | ({"extra loss": self._radio.extra_loss_db} if self._radio.extra_loss_db else {})

    def _over_plate_db(self) -> float:
        """How far N scatterers outdo a perfect plate, whose gain over the two hops is (4π A / λ²)²."""
        return 20 * math.log10(self._count * self._wavelength_m**2 / (4 * math.pi * self._area_m2))

    def _in_front(self, scene: Scene, normal: Floats, seen: Bools) -> Bools:
        assert scene.carriers is not None
        near, far = (
            dot(end.position_m[:, :, None] - scene.carriers.position_m[:, None], normal[:, None]) > 0
            for end in (scene.terminals, scene.peers)
        )
        in_front: Bools = near[:, :, None] & far[:, None]
        if self._surface.mount == "level" and (seen & ~in_front).any():
            warn(
                f"The surface on '{self._surface.nodes}' faces down, so it does not serve the ends that are above it. "
                'For a facade, set via.mount = "upright" and via.azimuth_deg.'
            )
        return in_front

    def _warn_of_settings(self) -> None:
        surface, excess = self._surface, None
        if surface.paradigm == "specular" and self._count > 1:
            excess = f"at least {20 * math.log10(self._count):.0f} dB more than a perfect mirror"
        elif surface.paradigm == "scattering" and self._over_plate_db() > 0:
            excess = f"{self._over_plate_db():.1f} dB more than a perfect plate of its area"
        if excess and not surface.cap_at_bound:
            warn(
                f"The published budget gives the surface on '{surface.nodes}' {excess}. "
                "Set via.cap_at_bound = true to hold it to physics."
            )
        if getattr(self._radio, "access", None):
            warn(
                f"The surface on '{surface.nodes}' is taken as focused for every pair at once, interferers too, so "
                "the link's access overstates their interference."
            )

    def _warn_of_step(self, scene: Scene) -> None:
        interval = self._surface.reconfigure_every
        if interval and scene.steps[-1]:
            step_ns = round(scene.t_s[-1] / scene.steps[-1] * 1e9)
            if interval.ns < _LEAST_STEPS_IN_INTERVAL * step_ns:
                warn(
                    f"via.reconfigure_every ({interval}) is under {_LEAST_STEPS_IN_INTERVAL} steps of "
                    f"{Duration.of_ns(step_ns)}, so the run misses part of the phases' ageing. "
                    f"Set slot and step to {spoken(interval.s / _LEAST_STEPS_IN_INTERVAL)} or less."
                )


def _added(reflected: Levels, stale: Staleness, direct: Levels) -> Levels:
    """The sum of two fields that were in phase at the last setting.

    Each excess loss is what it takes from that sum, after those before it. Range and antennas are the stronger path's.
    """
    assert reflected.carrier is not None
    paths = (reflected, direct)
    fields = [np.where(path.in_view, linear(np.asarray(path.rx_power_dbm, float) / 2), 0) for path in paths]
    on_surface = fields[0] > fields[1]

    def stronger(first: Level, second: Level) -> Floats:
        return np.where(on_surface, first, second).astype(_F)

    def without(*names: str) -> Floats:
        lifts = [linear(np.asarray(sum(path.losses_db.get(name, 0.0) for name in names), float) / 2) for path in paths]
        return np.asarray(2 * decibels(np.maximum(fields[0] * lifts[0] + fields[1] * lifts[1], 1e-150)))

    left = fields[0] * stale.array_factor
    power_mw = left**2 + fields[1] ** 2 + 2 * left * fields[1] * np.cos(stale.slip_rad)
    power_dbm = decibels(np.maximum(power_mw, _DEEPEST_NULL * (fields[0] + fields[1]) ** 2 + 1e-300))
    gains_db: dict[str, Level] = {
        name: stronger(reflected.gains_db.get(name, 0.0), direct.gains_db.get(name, 0.0))
        for name in (*direct.gains_db, "reflectors")
    }
    sent_dbm = np.asarray(sum(gains_db.values()))
    excess = ["blocked", "shadowing", *(["rain"] if any("rain" in path.losses_db for path in paths) else [])]
    stages_dbm = [sent_dbm, *(without(*excess[first:]) for first in range(len(excess) + 1)), power_dbm]
    names = ("both paths", *excess, "stale_phase")
    losses_db: dict[str, Level] = {
        name: (stages_dbm[at] - stages_dbm[at + 1]).astype(_F) for at, name in enumerate(names)
    }
    return Levels(
        rx_power_dbm=power_dbm.astype(_F),
        in_view=reflected.in_view | direct.in_view,
        path_loss_db=(sent_dbm - power_dbm).astype(_F),
        range_m=stronger(reflected.range_m, direct.range_m),
        sin_elevation=stronger(reflected.sin_elevation, direct.sin_elevation),
        gains_db=gains_db,
        losses_db=losses_db,
        carrier=np.where(on_surface, reflected.carrier, -1),
    )
