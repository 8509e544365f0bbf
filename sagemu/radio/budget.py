"""The link budget: received power before fast fading, term by term."""

import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from sagemu.core.arrays import BOLTZMANN_J_PER_K, Bools, Floats, Ints
from sagemu.core.errors import InputError
from sagemu.core.models import AnyOf, BadKey, Decibels, Model, Positive, Table
from sagemu.earth.geodesy import LocalMap
from sagemu.motion.poses import Poses
from sagemu.radio.antennas.antenna import Antenna, Attenuation, Constant
from sagemu.radio.antennas.pattern import mounted_gain
from sagemu.radio.geometry import Geometry, Look, SectorGeometry
from sagemu.radio.propagation.memory import Memory
from sagemu.radio.propagation.path_loss import Decorrelation, FreeSpace, Level, Loss, PathLoss, Shadowing, TwoState
from sagemu.radio.propagation.place import PlaceField
from sagemu.radio.propagation.rain import rain_loss_db
from sagemu.radio.propagation.rain_loss import Polarisation
from sagemu.radio.surroundings import Surroundings

EXCESS = ("stale_phase", "blocked", "shadowing", "rain")


class Radio(Table):
    """The radio settings of a link."""

    frequency_ghz: Annotated[float, Field(ge=0.001, le=3000)]
    """The carrier frequency."""
    tx_power_dbm: Decibels
    """The transmit power."""
    tx_antenna: Annotated[Antenna, AnyOf] = Field(default_factory=Constant)
    """The antenna at `from`."""
    rx_antenna: Annotated[Antenna, AnyOf] = Field(default_factory=Constant)
    """The antenna at `to`."""
    path_loss: Annotated[PathLoss, AnyOf] = Field(default_factory=FreeSpace)
    """The path-loss model."""
    shadowing: Shadowing | None = None
    """Log-normal shadowing."""
    polarisation: Polarisation | None = None
    """It bears only on the loss in rain. Default: circular."""
    extra_loss_db: Decibels = 0.0
    """Any further fixed loss."""
    min_elevation_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    """The least elevation at which the lower end sees the higher. By default, the Earth alone hides peers."""
    mask_at: Literal["lower_end", "terminal"] = "lower_end"
    """Where `min_elevation_deg` applies. With "terminal", a mask of −10 hides the masts steeply under an aircraft."""
    gso_exclusion_deg: Annotated[float, Field(ge=0, le=45)] | None = None
    """A satellite that a terminal sees within this angle of the geostationary arc counts as out of view."""
    horizon: bool = True
    """False lets signals pass the Earth's bulge, as flat-Earth models do. Not for satellites."""
    noise_dbm: Decibels | None = None
    """The noise power in one carrier. By default it follows from the bandwidth, or is left out."""
    bandwidth_mhz: Positive | None = None
    """The width of one carrier."""
    noise_figure_db: Attenuation | None = None
    """The receiver's noise figure."""
    noise_temperature_k: Positive | None = None
    """The system's noise temperature; with a noise figure, the antenna's. Default: 290."""
    sinr_threshold_db: Decibels | None = None
    """The least SINR at which the link is up."""
    sensitivity_dbm: Decibels | None = None
    """The least received power at which the link is up."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("noise_figure_db", "noise_temperature_k"):
            if getattr(self, key) is not None and self.noise_dbm is not None:
                raise BadKey(key, "noise_dbm gives the noise already. Keep one of the two.")
            if getattr(self, key) is not None and self.bandwidth_mhz is None:
                raise BadKey(key, "needs bandwidth_mhz. Add that, or give noise_dbm.")
        if self.sinr_threshold_db is None and self.sensitivity_dbm is None:
            raise BadKey("sinr_threshold_db", "missing. Give this, sensitivity_dbm, or both.")
        if self.shadowing and isinstance(self.path_loss, TwoState):
            raise BadKey("shadowing", f"the '{self.path_loss.model}' model has its own shadowing. Remove this key.")
        return self

    @property
    def noise_mw(self) -> float:
        """k (T + 290 K (F − 1)) B, unless it is given."""
        if self.noise_dbm is not None:
            return float(10 ** (self.noise_dbm / 10))
        kelvin: float = (self.noise_temperature_k or 290) + 290 * (10 ** ((self.noise_figure_db or 0) / 10) - 1)
        return BOLTZMANN_J_PER_K * kelvin * (self.bandwidth_mhz or 0) * 1e9

    @property
    def least_sinr(self) -> float:
        return 0.0 if self.sinr_threshold_db is None else float(10 ** (self.sinr_threshold_db / 10))

    @property
    def least_power_mw(self) -> float:
        return 0.0 if self.sensitivity_dbm is None else float(10 ** (self.sensitivity_dbm / 10))

    def sent_dbm(self, peers: Poses, downlink: bool) -> Level:
        """The transmit power: the link's, but for cells that have their own, [1, 1, peer]."""
        if not downlink or peers.cells is None:
            return self.tx_power_dbm
        own_dbm = peers.cells.tx_power_dbm[None, None, peers.node - peers.cells.first]
        return np.where(np.isnan(own_dbm), self.tx_power_dbm, own_dbm).astype(np.float32)

    def decorrelation(self) -> Decorrelation | None:
        return self.shadowing.decorrelation() if self.shadowing else self.path_loss.decorrelation()


@dataclass(frozen=True)
class Scene:
    """Some terminals and their peers over some steps."""

    terminals: Poses
    peers: Poses
    downlink: bool
    map: LocalMap
    steps: Ints
    """The steps' numbers from the start of the run; just one, if the link never changes."""
    t_s: Floats
    carriers: Poses | None = None
    """The nodes that carry a surface, on a link by way of one. One that has failed is not `present`."""
    surroundings: Surroundings = field(default_factory=Surroundings)


@dataclass(frozen=True)
class Levels:
    """A budget for each pair. The power and the gains broadcast to [step, terminal, column], and the rest to [step,
    terminal, path]. A column is a peer or a beam; the sectors of a mast share a path, as do a satellite's beams.
    """

    rx_power_dbm: Floats
    in_view: Bools
    path_loss_db: Level
    range_m: Floats
    """The length of the path."""
    sin_elevation: Floats
    gains_db: dict[str, Level]
    """Named terms that, less the path loss, add up to `rx_power_dbm`."""
    losses_db: dict[str, Level]
    """Named parts of the path loss. Those named in `EXCESS` can be an outage's cause."""
    carrier: Ints | None = None
    """The column of `Scene.carriers` by way of which the signal goes, or −1."""
    line_of_sight: Bools | None = None
    """None if nothing on the link tells a clear path from a blocked one."""
    path: Ints | None = None
    """Of each column; None if each has its own."""

    def by_column(self, values: Any) -> Any:
        """Values of the paths, for each column."""
        return _by_column(values, self.path)

    def unshared(self) -> "Levels":
        """The same with a path for each column."""
        names = ("in_view", "path_loss_db", "range_m", "sin_elevation", "carrier", "line_of_sight")
        terms = {name: self.by_column(getattr(self, name)) for name in names}
        losses_db = {name: self.by_column(values) for name, values in self.losses_db.items()}
        return replace(self, losses_db=losses_db, path=None, **terms)


def _by_column(values: Any, path: Ints | None) -> Any:
    return values.take(path, axis=2) if path is not None and np.ndim(values) and values.shape[2] > 1 else values


class Channel(Protocol):
    """The budget of a fixed set of terminals. It is given every step, in order."""

    def levels(self, scene: Scene) -> Levels: ...


class Via(Model):
    """Something by way of which a link goes."""

    nodes: str
    """The group that carries it."""

    def channel(self, radio: Radio, key: np.uint64) -> Channel:
        raise NotImplementedError

    def changes_in_time(self) -> bool:
        """Whether the budget varies even while no node moves."""
        return False


class Direct:
    """The straight path between each terminal and each peer."""

    def __init__(self, radio: Radio, key: np.uint64) -> None:
        self._radio = radio
        decorrelation = radio.decorrelation()
        self._memory = Memory(key, decorrelation) if decorrelation else None
        self._place = PlaceField(key, decorrelation) if decorrelation and decorrelation.place_share else None

    def levels(self, scene: Scene) -> Levels:
        radio, (sites, path) = self._radio, scene.peers.sites
        geometry = Geometry(scene.terminals, sites, scene.map, scene.surroundings.city)
        tx_gain_dbi, rx_gain_dbi = (mounted_gain(*each) for each in self._looks(geometry, scene))
        in_view = self.in_view(geometry)
        losses_db, clear = self._losses_and_sight(geometry, scene.steps, in_view)
        losses_db |= self.rain_db(geometry, scene)
        first_db, *more_db = losses_db.values()
        loss_db = sum(more_db, first_db)
        sent_dbm = radio.sent_dbm(scene.peers, scene.downlink)
        rx_power_dbm = np.asarray((sent_dbm + tx_gain_dbi + rx_gain_dbi) - _by_column(loss_db, path))
        gains_db = {
            "transmit power": sent_dbm,
            "transmit antenna": tx_gain_dbi,
            "receive antenna": rx_gain_dbi,
        }
        radio.path_loss.check_range(geometry, radio.frequency_ghz, in_view)
        lengths = geometry.range_m, geometry.sin_elevation
        return Levels(rx_power_dbm, in_view, loss_db, *lengths, gains_db, losses_db, line_of_sight=clear, path=path)

    def _looks(self, geometry: Geometry, scene: Scene) -> list[tuple[Antenna, Look]]:
        """The sender's and the receiver's, from the geometry of the peers' sites."""
        radio, (_, site) = self._radio, scene.peers.sites
        geometry = geometry if site is None else SectorGeometry(geometry, scene.peers, site)
        ends = (radio.tx_antenna, scene.downlink), (radio.rx_antenna, not scene.downlink)
        return [(antenna, Look(geometry, from_peer, radio.frequency_ghz)) for antenna, from_peer in ends]

    def prospects(self, scene: Scene) -> tuple[Level, Level, Level, Level, Level]:
        """What is known before any draw, and without rain or a map.

        These are the received power with a line of sight and without, minus infinity out of view; the chance of the
        first; and the deviations of the two states' shadowing.
        """
        radio, (sites, path) = self._radio, scene.peers.sites
        geometry = Geometry(scene.terminals, sites, scene.map)
        level_dbm = radio.sent_dbm(scene.peers, scene.downlink) - radio.extra_loss_db
        for antenna, look in self._looks(geometry, scene):
            level_dbm = level_dbm + antenna.gain(look)
        loss = radio.path_loss.loss(geometry, radio.frequency_ghz)
        loss = loss if isinstance(loss, Loss) else Loss(loss)
        further_db = np.where(self.in_view(geometry), sum(loss.further_db.values()), np.inf).astype(np.float32)
        blocked_db = loss.clear_db if loss.blocked_db is None else loss.blocked_db
        sigmas_db = (radio.shadowing.sigma_db,) * 2 if radio.shadowing else (loss.clear_sigma_db, loss.blocked_sigma_db)
        by_path = loss.clear_db + further_db, blocked_db + further_db, loss.clear_probability, *sigmas_db
        clear_db, blocked_db, chance, clear_sigma_db, blocked_sigma_db = (_by_column(each, path) for each in by_path)
        return level_dbm - clear_db, level_dbm - blocked_db, chance, clear_sigma_db, blocked_sigma_db

    def inherit(self, peers: Ints, rows: int, sources: list[tuple[Channel, Ints, Ints]]) -> None:
        """Take over the random states of terminals that other channels had, as `Memory.inherit` does."""
        if self._memory:
            held = [
                (each._memory, there, here)
                for each, there, here in sources
                if isinstance(each, Direct) and each._memory
            ]
            self._memory.inherit(peers, rows, held)

    def in_view(self, geometry: Geometry) -> Bools:
        radio, mask_deg = self._radio, self._radio.min_elevation_deg
        seen = np.ones((1, 1, 1), bool)
        if mask_deg is not None:
            sine = geometry.sin_elevation if radio.mask_at == "terminal" else geometry.sin_elevation_at_lower_end
            seen = sine >= math.sin(math.radians(mask_deg))
        if radio.horizon and (mask_deg is None or mask_deg < 0):
            seen = geometry.over_horizon if mask_deg is None else seen & geometry.over_horizon
        return seen & (geometry.off_arc_deg >= radio.gso_exclusion_deg) if radio.gso_exclusion_deg else seen

    def rain_db(self, geometry: Geometry, scene: Scene) -> dict[str, Level]:
        """The part of the path loss named "rain", while any falls."""
        radio = self._radio
        loss_db = rain_loss_db(scene.surroundings.rain, geometry, scene.t_s, radio.frequency_ghz, radio.polarisation)
        return {} if loss_db is None else {"rain": loss_db}

    def losses_db(self, geometry: Geometry, steps: Ints) -> dict[str, Level]:
        """The named parts of the path loss."""
        return self._losses_and_sight(geometry, steps, True)[0]

    def _losses_and_sight(
        self, geometry: Geometry, steps: Ints, wanted: Bools | bool
    ) -> tuple[dict[str, Level], Bools | None]:
        """A map decides a model's line-of-sight state, and adds diffraction to a model that has no such state."""
        radio, city = self._radio, geometry.city
        loss = radio.path_loss.loss(geometry, radio.frequency_ghz)
        loss = loss if isinstance(loss, Loss) else Loss(loss)
        if np.isnan(np.max(loss.clear_db, initial=0)):
            raise InputError(f"The path-loss model '{radio.path_loss.model}' gave NaN. Check its settings.")
        parts_db: dict[str, Level] = {"path loss": loss.clear_db}
        chance, clear = loss.clear_probability, None
        ends_m = geometry.terminals.position_m, geometry.peers.position_m
        if city and loss.blocked_db is None:
            clear, parts_db["blocked"] = city.diffraction_db(*ends_m, radio.frequency_ghz, wanted)
        elif city:
            clear = city.clear(*ends_m, wanted)
            chance = clear.astype(np.float32)
        if self._memory:
            drawn, shadow = self._memory.draw(geometry, steps, chance)
            shadow = self._place.mixed_into(shadow, geometry) if self._place else shadow
            if clear is None and loss.blocked_db is not None:
                clear, chance = drawn, drawn.astype(np.float32)
        if loss.blocked_db is not None:
            parts_db["blocked"] = (1 - chance) * (loss.blocked_db - loss.clear_db)
        if radio.shadowing:
            parts_db["shadowing"] = radio.shadowing.sigma_db * shadow
        elif self._memory or isinstance(radio.path_loss, TwoState):
            sigma_db = loss.blocked_sigma_db + chance * (loss.clear_sigma_db - loss.blocked_sigma_db)
            parts_db |= {"shadowing": sigma_db * shadow} if self._memory else {"shadow margin": sigma_db}
        extra_db = {"extra loss": radio.extra_loss_db} if radio.extra_loss_db else {}
        return parts_db | loss.further_db | extra_db, clear
