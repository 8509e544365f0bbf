"""A link's budget through one block: the power before fast fading between each terminal and its candidate cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints, decibels
from sagemu.engine.budget.beam_pointing import BeamPointing
from sagemu.engine.budget.cells import Cells
from sagemu.engine.budget.pointing import Pointing, pointing_of
from sagemu.engine.budget.terms import Term, Terms
from sagemu.engine.deploy.wiring import Wiring
from sagemu.engine.events import Cause, Signal
from sagemu.engine.slot.air import Paths
from sagemu.radio.budget import EXCESS, Scene
from sagemu.radio.propagation.path_loss import Level

_F = np.float32
LINE_OF_SIGHT: Term = attrgetter("line_of_sight")


@dataclass
class Budget:
    """Arrays are [step, row, column], with one step if the link does not change. `cells` says what each column is.

    `power_mw` has a row for every terminal that matters; the others, for those that are served.
    """

    wiring: Wiring
    scene: Scene
    cells: Cells
    terminal_alive: Bools
    cell_alive: Bools
    activity: Floats
    """Under random access, the chance that each transmitter sends in a slot: a row's, or on a downlink a cell's."""
    power_mw: Floats
    """Received at full power; 0 unless both ends are alive and in view."""
    rx_power_dbm: Floats
    """The same after power control; minus infinity for 0."""
    terms: Terms
    best: Ints
    """The cell that serves each row when no handover does, or −1, [step, row]."""
    absence: Ints
    """The cause for a row that has no such cell, [step, row]."""
    far_mw: Floats
    """The mean interference of transmitters that have no column, [tile, column]."""
    power_share: Floats | None = None
    """The share of its full power that a terminal would send to each cell."""
    steady_mw: Floats | None = None
    """Interference that does not vary from slot to slot."""
    beams: BeamPointing | None = None
    beam_axes: Floats | None = None
    """[step or 1, cell, 3]"""
    peak_mw: Floats | None = None
    """What would be received on a beam's axis, where some beams are summed as a mean."""
    dark_at_s: Floats | None = None
    """When each peer stops lighting its earth-fixed cells."""

    @cached_property
    def range_m(self) -> Floats:
        """This and the next four are put together when asked for. `Terms.of_pairs` is faster for a few pairs."""
        return self.terms.whole(lambda levels: levels.range_m)

    @cached_property
    def sin_elevation(self) -> Floats:
        return self.terms.whole(lambda levels: levels.sin_elevation)

    @cached_property
    def line_of_sight(self) -> Bools | None:
        """None if the link has no such state."""
        return self.terms.whole(LINE_OF_SIGHT, False) if self.terms.has(LINE_OF_SIGHT) else None

    @cached_property
    def losses_db(self) -> dict[str, Floats]:
        return {name: self.terms.whole(_loss(name)) for name in self.terms.names(lambda levels: levels.losses_db)}

    @cached_property
    def gains_db(self) -> dict[str, Floats]:
        names = self.terms.names(lambda levels: levels.gains_db)
        found = {name: self.terms.whole(_gain(name), by_path=False) for name in names}
        return found if self.power_share is None else found | {"power control": decibels(self.power_share)}

    @cached_property
    def paths(self) -> Paths:
        """For the kernels."""
        link, cells = self.wiring.link, self.cells
        carriers = link.access.carriers if link.access and (link.access.draws_carriers or link.scheduled) else 1
        share = np.empty((0, 0, 0), _F) if self.power_share is None else self.power_share
        lists = cells.tile, cells.at, cells.column_of, cells.colour
        return Paths(self.wiring.downlink, bool(link.scheduled), carriers, self.power_mw, share, *lists)

    @cached_property
    def pointing(self) -> Pointing:
        return pointing_of(self.wiring.link, self.scene, self.cells.peer)

    @property
    def needed_mw(self) -> Level:
        """The least power that meets the thresholds, against noise and steady interference."""
        link = self.wiring.link
        floor_mw = link.noise_mw if self.steady_mw is None else self.steady_mw + link.noise_mw
        return np.maximum(link.least_sinr * floor_mw, max(link.least_power_mw, 1e-30))

    @cached_property
    def needed_dbm(self) -> Floats:
        return np.broadcast_to(np.asarray(decibels(self.needed_mw), _F), self.rx_power_dbm.shape)

    def margin_db(self, at: Any) -> Floats:
        """The power over that, at an index."""
        return np.asarray(self.rx_power_dbm[at] - self.needed_dbm[at])

    def steps_at(self, steps: Any) -> Ints:
        """The budget's step for some of the block's."""
        return np.asarray(steps if len(self.best) > 1 else np.zeros_like(steps))

    def signal(self, steps: Any, rows: Ints, cells: Ints, cause: Ints, sinr: Floats | None = None) -> Signal:
        """The signal of some pairs, with a plain `weak_signal` traced to its cause. A cell may be −1."""
        if not self.rx_power_dbm.size:
            return replace(Signal.unknown(len(rows)), cause=cause)
        columns = self.cells.columns(rows, cells)
        at = self._flat_index(steps, rows, columns)
        range_m, sine = self.terms.of_pairs(steps, rows, columns, attrgetter("range_m"), attrgetter("sin_elevation"))
        rx_power_dbm, range_km = self.rx_power_dbm.take(at), range_m / _F(1000)
        elevation_deg = np.arcsin(sine) * _F(180 / np.pi)
        if sinr is None:
            floor_mw = self.wiring.link.noise_mw + (0 if self.steady_mw is None else self.steady_mw.take(at))
            sinr_db = rx_power_dbm - np.asarray(decibels(np.where(floor_mw, floor_mw, np.nan)), _F)
        else:
            sinr_db = decibels(sinr)
        peer, beam = self.cells.node.take(cells), self.logged_beams.take(cells)
        signal = Signal(peer, beam, cause, rx_power_dbm, sinr_db, elevation_deg, range_km)
        if len(unseen := np.flatnonzero((columns < 0) | (rx_power_dbm == -np.inf))):
            signal.put(unseen, replace(Signal.unknown(len(unseen)), cause=cause[unseen]))
        if len(weak := np.flatnonzero(cause == Cause.WEAK_SIGNAL)):
            cause[weak] = self._weakness(*np.unravel_index(at[weak], self.rx_power_dbm.shape))
        return signal

    @cached_property
    def logged_beams(self) -> Ints:
        """Of each cell; −1 on a link without beams."""
        return self.cells.beam if self.wiring.link.beams else np.full(len(self.cells), -1, np.int16)

    def _flat_index(self, steps: Any, rows: Ints, columns: Ints) -> Ints:
        count, height, width = self.rx_power_dbm.shape
        return np.asarray(((steps * height + rows) if count > 1 else rows) * width + np.maximum(columns, 0))

    def _weakness(self, *at: Ints) -> Ints:
        """The excess loss whose removal would lift each pair over its threshold; if that takes several, the largest."""
        names = [name for name in EXCESS if self.terms.has(_loss(name))]
        if not names:
            return np.full(len(at[0]), Cause.WEAK_SIGNAL)
        excess_db = np.maximum(self.terms.of_pairs(at[0], at[1], at[2], *map(_loss, names)), 0)
        causes = np.array([Cause[name.upper()] for name in names])[excess_db.argmax(axis=0)]
        return np.where(self.margin_db(at) + excess_db.sum(axis=0) >= 0, causes, Cause.WEAK_SIGNAL)


def _loss(name: str) -> Term:
    return lambda levels: levels.losses_db.get(name)


def _gain(name: str) -> Term:
    return lambda levels: levels.gains_db.get(name)
