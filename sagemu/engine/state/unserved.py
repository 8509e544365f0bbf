"""Why a terminal under a handover has no cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sagemu.core.arrays import Bools, Ints, decibels
from sagemu.engine.events import Cause
from sagemu.engine.state.link_state import At, LinkState
from sagemu.scenario.service import Handover


@dataclass(frozen=True)
class Unserved:
    """A terminal without a cell has either lost one, or never yet heard one at Qin."""

    table: Handover
    links: Sequence[LinkState]
    never_attached: Bools
    """By stay."""

    def cause(self, at: At, stays: Ints, of_best_link: Ints) -> Ints:
        """That of the link which is nearest to working, if it lasts beyond a slot."""
        lasting = (of_best_link > 0) & (of_best_link < Cause.FADING)
        lasting |= (of_best_link == Cause.INTERFERENCE) & self.table.sees_load
        cause = np.where(lasting, of_best_link, Cause.RADIO_LINK_FAILURE)
        searching = np.flatnonzero(self.never_attached[stays] & ~lasting)
        if len(searching) and self.table.unattached_cause == "signal":
            disturbed = np.any([self._held_off_by_interference(link, at.take(searching)) for link in self.links], 0)
            cause[searching] = np.where(disturbed, Cause.INTERFERENCE, Cause.WEAK_SIGNAL)
        return cause

    def _held_off_by_interference(self, state: LinkState, at: At) -> Bools:
        """Whether the best cell would reach Qin against noise alone."""
        link, (_, in_db) = state.budget.wiring.link, self.table.monitoring_margins_db(state.budget.wiring.link)
        clear_margin_db = state.signal(at).rx_power_dbm - decibels(link.needed_against_noise_mw)
        return np.asarray((clear_margin_db >= in_db) & bool(link.access and self.table.sees_load))
