"""The steps of one slot, compiled: follow the serving cells, draw fading, assign carriers, sum interference, judge."""

import math
from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints, Keys
from sagemu.core.jit import high_uniform, in_place_kernel, inner, scramble
from sagemu.core.keyed import GOLDEN
from sagemu.engine.budget.pointing import Pointing
from sagemu.engine.events import Cause
from sagemu.engine.handover.admission import Status
from sagemu.engine.slot.air import Listeners, Members, Paths, Transmissions, wide
from sagemu.engine.slot.interference import Batch, Receivers, sum_downlink, sum_steered_uplink, sum_uplink
from sagemu.engine.slot.scheduler import Grants, Queues, Settings, deliver, hand_out, pick_at_random, take_in
from sagemu.radio.propagation.fading import Law, draw_gains
from sagemu.radio.rates import Curve, efficiencies_at

_F = np.float32
_UNSERVED, _WEAK, _FADING, _INTERFERENCE = (
    np.uint8(cause) for cause in (Cause.OUT_OF_VIEW, Cause.WEAK_SIGNAL, Cause.FADING, Cause.INTERFERENCE)
)
_IDLE, _ADMITTED, _PROBING = (np.uint8(status) for status in (Status.IDLE, Status.ADMITTED, Status.PROBING))
_REPORT_WEIGHT = 0.2
"""Of one slot in the interference that a terminal reports to its scheduler. An assumption."""
STEPS_IN_MBPS = 2.0**20
"""Throughput is rounded to about 1 bit/s, so that its sums are exact and do not depend on their order."""


class Rules(NamedTuple):
    """A link's settings, and the block's place in time."""

    first_slot: int
    slots_in_step: int
    slot_s: float
    interferes: bool
    """Whether interference varies from slot to slot."""
    has_reports: bool
    """Whether a scheduler needs each terminal's rate before it decides."""
    judged: int
    """How many rows have their SINR worked out: the observed ones, or all that report."""
    noise_mw: float
    least_sinr: float
    least_power_mw: float
    bandwidth_mhz: float
    """0 if throughput is not wanted."""
    airtime: float
    """Without a scheduler, the share of slots in which a sender sends."""
    shared: bool
    """Without a scheduler, whether a cell's terminals share that time."""


class Plan(NamedTuple):
    """Who is served by which cell through a block. An axis of slots or steps may have length 1."""

    stay: Ints
    """[slot, row], a place in the next two."""
    cell: Ints
    """The serving cell, or −1 for the best one."""
    connected: Bools
    best: Ints
    """[step, row]"""
    status: Ints
    """[step, row]"""
    rival: Ints
    """A second cell on which to judge each observed row, [step, row]; no steps for none."""
    steady_mw: Floats
    """[step, row, column]; no steps for none."""
    far_mw: Floats
    """Interference that is summed as a mean, [tile, column]."""
    chance: Keys
    """Under random access, each sender's chance of sending."""
    row_keys: Keys
    peer_keys: Keys
    cell_keys: Keys
    """The last two are by cell."""


class Verdicts(NamedTuple):
    """The results, [slot, observed row]; no slots for one that is not wanted."""

    cause: Ints
    sinr: Floats
    rival_cause: Ints
    throughput_mbps: Floats
    busy: Ints
    """The carriers in use in each cell, summed over each step's slots, [step, cell]."""
    terminals: Ints
    """Likewise its terminals with data."""


class Progress(NamedTuple):
    """What the kernel keeps between calls for the same block."""

    stay: Ints
    rival: Ints
    """By row: its stay, and the listener that judges its rival, or 0."""
    counts: Ints
    """The step that the listeners were set for, and how many there are."""
    foreseen_sinr: Floats
    got_mbps: Floats


@inner
def _listen(
    rules: Rules, paths: Paths, plan: Plan, listeners: Listeners, index: int, row: int, cell: int, step: int
) -> None:
    column, known = paths.column_of[paths.tile[row], cell], max(cell, 0)
    listeners.row[index], listeners.cell[index] = row, cell
    row_key, peer_key = plan.row_keys[row], plan.peer_keys[known]
    listeners.sender_key[index] = peer_key if paths.downlink else row_key
    listeners.receiver_key[index] = row_key if paths.downlink else peer_key
    wanted_mw, floor_mw = 0.0, rules.noise_mw
    if column >= 0:
        wanted_mw = float(paths.power_mw[step, row, column])
        wanted_mw *= paths.power_share[step, row, column] if len(paths.power_share) else 1.0
        floor_mw += plan.steady_mw[step, row, column] if len(plan.steady_mw) else 0.0
        floor_mw += plan.far_mw[paths.tile[row], column]
    listeners.wanted_mw[index], listeners.floor_mw[index] = wanted_mw, floor_mw


@inner
def _follow(
    rules: Rules, paths: Paths, plan: Plan, members: Members, listeners: Listeners, progress: Progress, slot: int
) -> bool:
    """Bring up to date the rows whose step or stay is new. Returns whether there were any."""
    now = min(slot // rules.slots_in_step, max(len(paths.power_mw), len(plan.status)) - 1)
    fresh, stays, changes = now != progress.counts[0], plan.stay[min(slot, len(plan.stay) - 1)], 0
    for row in range(len(stays) if len(plan.stay) > 1 else 0):
        changes |= stays[row] ^ progress.stay[row]
    if not (fresh or changes):
        return False
    progress.counts[0] = now
    count = rules.judged if fresh else progress.counts[1]
    step, status = min(now, len(plan.best) - 1), plan.status[min(now, len(plan.status) - 1)]
    for row in range(len(stays)):
        stay = stays[row]
        if fresh or stay != progress.stay[row]:
            cell = plan.cell[stay] if plan.cell[stay] >= 0 else plan.best[step, row]
            progress.stay[row], members.cell[row], members.role[row] = stay, cell, _IDLE
            column = paths.column_of[paths.tile[row], cell]
            if column >= 0 and paths.power_mw[step, row, column] > 0 and plan.connected[stay]:
                members.role[row] = status[row]
                members.power_share[row] = paths.power_share[step, row, column] if len(paths.power_share) else 1.0
            if row < rules.judged:
                _listen(rules, paths, plan, listeners, row, row, wide(cell), step)
            if row >= plan.rival.shape[1]:
                continue
            rival, index = plan.rival[min(step, len(plan.rival) - 1), row], 0 if fresh else progress.rival[row]
            progress.rival[row] = 0 if rival == cell else index or count
            if rival != cell and not index:
                _listen(rules, paths, plan, listeners, count, row, wide(rival), step)
                count += 1
            elif rival == cell and index:  # the last listener takes its place
                count -= 1
                if index < count:
                    moved = wide(listeners.row[count])
                    _listen(rules, paths, plan, listeners, wide(index), moved, wide(listeners.cell[count]), step)
                    progress.rival[moved] = index
    progress.counts[1] = count
    return True


@inner
def _group(members: Members) -> None:
    """Sort the admitted rows by cell."""
    starts = members.starts
    for place in range(len(starts)):
        starts[place] = 0
    for row in range(len(members.cell)):
        starts[members.cell[row] + 2] += members.role[row] == _ADMITTED
    for place in range(2, len(starts)):
        starts[place] += starts[place - 1]
    for row in range(len(members.cell)):
        if members.role[row] == _ADMITTED:
            members.rows[starts[members.cell[row] + 1]] = row
            starts[members.cell[row] + 1] += 1


@inner
def _draw(keys: Keys, count: int, offset: np.uint64, bits: Keys) -> None:
    for index in range(count):
        bits[index] = scramble(keys[index] + offset)


@inner
def _draw_fading(listeners: Listeners, count: int, drawn: Keys, law: Law, offset: np.uint64, t_s: float) -> None:
    """A pair's key is its sender's bits mixed with its receiver's key; with Doppler, the two keys themselves.

    The first listeners' senders have their bits `drawn` already.
    """
    pair_key, sender_key, receiver_key = listeners.pair_key, listeners.sender_key, listeners.receiver_key
    if law.doppler_hz:
        for index in range(count):
            pair_key[index] = sender_key[index] ^ receiver_key[index]
    else:
        for index in range(len(drawn)):
            pair_key[index] = drawn[index] ^ receiver_key[index]
        for index in range(len(drawn), count):
            at = np.uint64(index)
            pair_key[at] = scramble(sender_key[at] + offset) ^ receiver_key[at]
    draw_gains(pair_key, count, law, t_s, listeners.gain)


@inner
def _rates(rules: Rules, curve: Curve, sinr: Floats, rate_mbps: Floats) -> None:
    """Of one carrier, for the judged rows; nothing under the link's threshold."""
    efficiencies_at(curve, sinr, rules.judged, rate_mbps)
    least_sinr, bandwidth_mhz = _F(rules.least_sinr), _F(rules.bandwidth_mhz)
    for row in range(rules.judged):
        rate_mbps[row] = rate_mbps[row] * bandwidth_mhz if sinr[row] >= least_sinr else _F(0)


@inner
def _tune(
    paths: Paths, members: Members, grants: Grants, air: Transmissions, listeners: Listeners, judged: int, count: int
) -> None:
    """Put each listener on its sender's first carrier; under a downlink's scheduler, on its own first."""
    senders = listeners.cell if paths.downlink else listeners.row
    in_order = 0 if paths.downlink else judged
    for row in range(in_order):
        listeners.carrier[row] = air.first[row]
    for index in range(in_order, count):
        listeners.carrier[np.uint64(index)] = air.first[np.uint32(max(senders[np.uint64(index)], 0))]
    for row in range(min(count, len(members.cell)) if paths.downlink and paths.scheduled else 0):
        if listeners.row[row] == row and grants.carriers[row] and listeners.cell[row] == members.cell[row]:
            listeners.carrier[row] = grants.first[row]


@inner
def _aim_cells(members: Members, air: Transmissions) -> None:
    """A cell that tracks points at one of its members."""
    for cell in range(len(air.aim)):
        first, count = members.starts[cell], members.starts[cell + 1] - members.starts[cell]
        air.aim[cell] = members.rows[first + int(count * high_uniform(scramble(air.bits[cell])))] if count else -1


@inner
def _judge(rules: Rules, listeners: Listeners, count: int) -> None:
    """The SINR, and the cause: the effect without which the slot would have been up."""
    wanted_mw, gain, floor_mw = listeners.wanted_mw, listeners.gain, listeners.floor_mw
    sinr, cause = listeners.sinr, listeners.cause
    interference_mw, least_sinr, least_power_mw = listeners.interference_mw, rules.least_sinr, rules.least_power_mw
    alone_mw = max(least_sinr * rules.noise_mw, least_power_mw)
    for index in range(count):  # a loop for each result, so that both can be vectorised
        sinr[index] = wanted_mw[index] * gain[index] / (floor_mw[index] + interference_mw[index])
    for index in range(count):
        mean_mw, faded_mw = wanted_mw[index], wanted_mw[index] * gain[index]
        against_mw = floor_mw[index] + interference_mw[index]
        why = _INTERFERENCE if faded_mw >= alone_mw else _FADING if mean_mw >= alone_mw else _WEAK
        why = np.uint8(0) if faded_mw >= max(least_sinr * against_mw, least_power_mw) else why
        cause[index] = why if mean_mw > 0 else _UNSERVED


@inner
def _share_out(
    rules: Rules, settings: Settings, paths: Paths, members: Members, grants: Grants, got_mbps: Floats
) -> None:
    """Throughput where no scheduler gives it: of a link without one, and of a probe, as if it had joined its cell."""
    if not (paths.scheduled or rules.shared):
        for row in range(rules.judged):
            got_mbps[row] = grants.rate_mbps[row] * rules.airtime if members.role[row] != _IDLE else 0.0
        return
    for row in range(rules.judged):
        cell = np.uint32(max(members.cell[row], 0))
        others = members.starts[cell + 1] - members.starts[cell]
        if members.role[row] == _PROBING and paths.scheduled:
            carriers = (paths.carriers - settings.background_carriers) / (others + 1)
            carriers = carriers if paths.downlink else min(carriers, 1.0)
            got_mbps[row] = min(carriers * grants.rate_mbps[row], settings.offered_mbps)
        elif not paths.scheduled:
            sharing = max(others + (members.role[row] == _PROBING), 1)
            got_mbps[row] = grants.rate_mbps[row] * rules.airtime / sharing if members.role[row] != _IDLE else 0.0


@inner
def _keep(rules: Rules, listeners: Listeners, count: int, got_mbps: Floats, verdicts: Verdicts, slot: int) -> None:
    cause, sinr = verdicts.cause[slot], verdicts.sinr[slot]
    for row in range(len(cause)):
        cause[row] = listeners.cause[row]
    for row in range(len(cause)):
        sinr[row] = listeners.sinr[row]
    if len(verdicts.rival_cause):
        rival_cause = verdicts.rival_cause[slot]
        for row in range(len(cause)):
            rival_cause[row] = cause[row]
        for index in range(rules.judged, count):
            rival_cause[np.uint32(listeners.row[index])] = listeners.cause[index]
    if len(verdicts.throughput_mbps):
        throughput_mbps = verdicts.throughput_mbps[slot]
        for row in range(len(cause)):
            throughput_mbps[row] = np.rint(got_mbps[row] * STEPS_IN_MBPS) * (1 / STEPS_IN_MBPS)


@in_place_kernel
def run_slots(
    rules: Rules,
    law: Law,
    curve: Curve,
    settings: Settings,
    paths: Paths,
    pointing: Pointing,
    plan: Plan,
    queues: Queues,
    members: Members,
    grants: Grants,
    air: Transmissions,
    listeners: Listeners,
    receivers: Receivers,
    batch: Batch,
    progress: Progress,
    verdicts: Verdicts,
    first_half: int,
    last_half: int,
) -> None:
    """Slot n has the halves 2n and 2n + 1. A user's scheduler sets its priorities between the two."""
    steered = len(pointing.terminal_pattern) + len(pointing.peer_pattern) > 0
    for half in range(first_half, last_half):
        slot = half // 2
        offset, t_s = np.uint64(rules.first_slot + slot) * GOLDEN, (rules.first_slot + slot) * rules.slot_s
        if half % 2 == 0:
            if _follow(rules, paths, plan, members, listeners, progress, slot):
                if paths.scheduled or (rules.bandwidth_mhz and rules.shared) or len(pointing.peer_pattern):
                    _group(members)
                for row in range(0 if paths.downlink else len(members.cell)):
                    air.aim[row] = members.cell[row]
            _draw(air.key, len(air.key) if rules.interferes else 0, offset, air.bits)
            drawn = air.bits[: rules.judged if rules.interferes and not paths.downlink else 0]
            _draw_fading(listeners, progress.counts[1], drawn, law, offset, t_s)
            if settings.offered_mbps < math.inf:
                take_in(settings, queues, _ADMITTED, members)
            if rules.has_reports:
                for row in range(rules.judged):
                    against_mw = listeners.floor_mw[row] + queues.interference_mw[row]
                    progress.foreseen_sinr[row] = listeners.wanted_mw[row] * listeners.gain[row] / against_mw
                _rates(rules, curve, progress.foreseen_sinr, grants.rate_mbps)
            continue
        count, step = progress.counts[1], slot // rules.slots_in_step
        if rules.interferes:
            if paths.downlink and not law.doppler_hz:
                _draw(air.fading_key, len(air.key), offset, air.fading_bits)
            if paths.scheduled:
                now, busy = rules.first_slot + slot, verdicts.busy[step]
                hand_out(settings, paths, members, queues, grants, air, plan.cell_keys, offset, now, busy)
                for cell in range(len(busy)):
                    verdicts.terminals[step, cell] += members.starts[cell + 1] - members.starts[cell]
            else:
                pick_at_random(air, plan.chance, paths.carriers)
            _tune(paths, members, grants, air, listeners, rules.judged, count)
            step = min(step, len(paths.power_mw) - 1)
            if paths.downlink:
                if len(pointing.peer_pattern):
                    _aim_cells(members, air)
                sum_downlink(paths, pointing, air, listeners, count, batch, law, step, t_s)
            elif steered:
                sum_steered_uplink(paths, pointing, air, listeners, count, receivers, batch, law, step, t_s)
            else:
                sum_uplink(paths, air, listeners, rules.judged, count, receivers, batch, law, step, t_s)
        _judge(rules, listeners, count)
        if rules.bandwidth_mhz:
            _rates(rules, curve, listeners.sinr, grants.rate_mbps)
            for row in range(rules.judged):
                grants.rate_mbps[row] = _F(0) if listeners.cause[row] else grants.rate_mbps[row]
            if paths.scheduled:
                deliver(settings, queues, grants, rules.judged, progress.got_mbps)
            _share_out(rules, settings, paths, members, grants, progress.got_mbps)
        for row in range(rules.judged if rules.has_reports else 0):
            if listeners.wanted_mw[row] > 0:
                change_mw = listeners.interference_mw[row] - queues.interference_mw[row]
                queues.interference_mw[row] += _REPORT_WEIGHT * change_mw
        _keep(rules, listeners, count, progress.got_mbps, verdicts, slot)
