"""The interference that each listener hears on its carrier in one slot, with every interferer's own fading.

The three sums give the same answer, and differ in the order that makes them cheap. Each gathers its interferers into
a batch, whose fading is drawn at once.
"""

from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import Floats, Ints, Keys
from sagemu.core.jit import inner
from sagemu.engine.budget.pointing import Pointing, peer_factor, terminal_factor
from sagemu.engine.slot.air import Listeners, Paths, Transmissions, unsigned, wide
from sagemu.radio.propagation.fading import Law, draw_gains

_BATCH = 2048
_WORTH_LISTING_BY_CHANNEL = 4
"""Listing the cells that listen on each channel pays once the senders have this many pairs for each listener."""


class Batch(NamedTuple):
    """Interferers that wait for their fading."""

    key: Keys
    total: Ints
    """The place of the sum that each adds to."""
    mean_mw: Floats
    gain: Floats

    @classmethod
    def room_for(cls, longest_list: int) -> "Batch":
        size = _BATCH + longest_list + 1
        return cls(np.empty(size, np.uint64), np.empty(size, np.uint32), np.empty(size), np.empty(size))


class Receivers(NamedTuple):
    """The cells of an uplink, by the channel that they listen on. A channel is one carrier of one colour."""

    key: Keys
    """Of each cell."""
    total_mw: Floats
    listened: Ints
    """1 where anything listens; both are [carrier × cell]."""
    place: Ints
    """Each listener's, in those two."""
    listening: Ints
    """How many cells listen on each channel."""
    cells: Ints
    """[channel, place]"""
    senders: Ints
    """A list of those that send, or the next on the same channel after each."""

    @classmethod
    def room_for(cls, keys: Keys, carriers: int, colours: int, listeners: int, senders: int) -> "Receivers":
        return cls(
            keys,
            np.zeros(carriers * len(keys)),
            np.zeros(carriers * len(keys), np.uint8),
            np.empty(listeners, np.uint32),
            np.zeros(carriers * colours, np.uint32),
            np.empty((carriers * colours, min(listeners, len(keys)) + 1), np.uint32),
            np.empty(senders + 1, np.uint32),
        )


@inner
def _add_faded(batch: Batch, count: int, law: Law, t_s: float, total_mw: Floats) -> None:
    key, total, mean_mw, gain = batch
    draw_gains(key, count, law, t_s, gain)
    for entry in range(count):
        total_mw[total[entry]] += mean_mw[entry] * gain[entry]


@inner
def sum_downlink(
    paths: Paths,
    pointing: Pointing,
    air: Transmissions,
    listeners: Listeners,
    count: int,
    batch: Batch,
    law: Law,
    step: int,
    t_s: float,
) -> None:
    """Each listener hears the other cells in its list that have its colour and send on its carrier."""
    steered, queued = len(pointing.terminal_pattern) + len(pointing.peer_pattern) > 0, 0
    for index in range(count):
        listeners.interference_mw[index] = 0.0
        if listeners.wanted_mw[index] > 0:
            row, own, carrier = wide(listeners.row[index]), wide(listeners.cell[index]), listeners.carrier[index]
            cells, power_mw = paths.cell_at[paths.tile[row]], paths.power_mw[step, row]
            colour, key = paths.colour[own], listeners.receiver_key[index]
            for column in range(len(cells)):
                cell, end = unsigned(max(cells[column], 0)), unsigned(queued)
                past_first = carrier - air.first[cell]
                sends = past_first + (paths.carriers if past_first < 0 else 0) < air.span[cell]
                mean_mw = power_mw[column] * air.power[cell]
                interferes = sends & (mean_mw > 0) & (cells[column] != own) & (paths.colour[cell] == colour)
                if steered and interferes:
                    mean_mw *= terminal_factor(pointing, step, row, own, wide(cells[column]))
                    mean_mw *= peer_factor(pointing, step, wide(cells[column]), wide(air.aim[cell]), row)
                batch.key[end], batch.total[end], batch.mean_mw[end] = air.fading_bits[cell] ^ key, index, mean_mw
                queued += interferes
        if queued >= _BATCH or index == count - 1:
            _add_faded(batch, queued, law, t_s, listeners.interference_mw)
            queued = 0


@inner
def _channel(paths: Paths, cell: int, carrier: int) -> int:
    return int(carrier + (paths.carriers * paths.colour[cell] if cell >= 0 else 0))


@inner
def _open_sums(paths: Paths, listeners: Listeners, count: int, receivers: Receivers, by_channel: bool) -> None:
    """Mark where anything listens, and on request list those cells by channel."""
    cells, place, listened, listening = len(receivers.key), receivers.place, receivers.listened, receivers.listening
    for index in range(count):
        place[index] = listeners.carrier[index] * cells + max(listeners.cell[index], 0)
    for index in range(count if by_channel else 0):
        cell = unsigned(max(listeners.cell[index], 0))
        channel = unsigned(listeners.carrier[index] + paths.carriers * paths.colour[cell])
        receivers.cells[channel, listening[channel]] = cell
        listening[channel] += 1 - listened[place[index]]
        listened[place[index]] = 1
    for index in range(0 if by_channel else count):
        listened[place[index]] = 1


@inner
def _queue_listening(
    paths: Paths, air: Transmissions, receivers: Receivers, batch: Batch, queued: int, step: int, sender: int
) -> int:
    """Queue what the cells that listen on a sender's channel hear of it. Returns the batch's new length."""
    carrier, aim, share, key = air.first[sender], air.aim[sender], air.power[sender], air.fading_bits[sender]
    channel, own = unsigned(_channel(paths, wide(aim), wide(carrier))), aim if paths.scheduled else -1
    power_mw, column_of, first = (
        paths.power_mw[step, sender],
        paths.column_of[paths.tile[sender]],
        carrier * len(receivers.key),
    )
    for entry in range(receivers.listening[channel]):
        cell, end = receivers.cells[channel, entry], unsigned(queued)
        column = column_of[cell]
        mean_mw = power_mw[unsigned(max(column, 0))] * share
        batch.key[end], batch.total[end], batch.mean_mw[end] = key ^ receivers.key[cell], first + cell, mean_mw
        queued += (mean_mw > 0) & (column >= 0) & (cell != own)
    return queued


@inner
def _queue_listed(
    paths: Paths, air: Transmissions, receivers: Receivers, batch: Batch, queued: int, step: int, sender: int
) -> int:
    """The same, found by walking the sender's own list of cells."""
    aim, share, key = air.aim[sender], air.power[sender], air.fading_bits[sender]
    colour, own = paths.colour[aim] if aim >= 0 else 0, aim if paths.scheduled else -1
    power_mw, listed, first = (
        paths.power_mw[step, sender],
        paths.cell_at[paths.tile[sender]],
        air.first[sender] * len(receivers.key),
    )
    found = queued
    for column in range(len(listed)):  # few listen, so the columns of those that do are gathered first
        batch.total[unsigned(found)] = column
        found += receivers.listened[unsigned(first + max(listed[column], 0))]
    for entry in range(queued, found):
        at, end = batch.total[unsigned(entry)], unsigned(queued)
        cell, mean_mw = unsigned(max(listed[at], 0)), power_mw[at] * share
        batch.key[end], batch.total[end], batch.mean_mw[end] = key ^ receivers.key[cell], first + wide(cell), mean_mw
        queued += (mean_mw > 0) & (paths.colour[cell] == colour) & (listed[at] != own)
    return queued


@inner
def _take_off_own(paths: Paths, air: Transmissions, listeners: Listeners, index: int, step: int) -> None:
    """For a listener whose row sends, and so is part of its sum."""
    row, cell = unsigned(listeners.row[index]), listeners.cell[index]
    aim = air.aim[row]
    if listeners.wanted_mw[index] == 0 or (paths.scheduled and aim == cell):
        return
    if paths.colour[cell] == (paths.colour[aim] if aim >= 0 else 0):
        own_mw = paths.power_mw[step, row, paths.column_of[paths.tile[row], cell]] * air.power[row]
        listeners.interference_mw[index] = max(listeners.interference_mw[index] - own_mw * listeners.gain[index], 0.0)


@inner
def sum_uplink(
    paths: Paths,
    air: Transmissions,
    listeners: Listeners,
    judged: int,
    count: int,
    receivers: Receivers,
    batch: Batch,
    law: Law,
    step: int,
    t_s: float,
) -> None:
    """One sum for each carrier of each cell, shared by all that listen there. Each then takes off its own signal.

    The first `judged` listeners are the rows in order. The sums and marks are left at 0 for the next slot.
    """
    sending = queued = 0
    for row in range(len(air.span)):
        receivers.senders[unsigned(sending)] = row
        sending += air.span[row] > 0
    width, place, total_mw = paths.cell_at.shape[1], receivers.place, receivers.total_mw
    by_channel = sending * width > _WORTH_LISTING_BY_CHANNEL * count
    _open_sums(paths, listeners, count, receivers, by_channel)
    for sender in receivers.senders[:sending]:
        if by_channel and receivers.listening[_channel(paths, wide(air.aim[sender]), wide(air.first[sender]))] <= width:
            queued = _queue_listening(paths, air, receivers, batch, queued, step, wide(sender))
        else:
            queued = _queue_listed(paths, air, receivers, batch, queued, step, wide(sender))
        if queued >= _BATCH:
            _add_faded(batch, queued, law, t_s, total_mw)
            queued = 0
    _add_faded(batch, queued, law, t_s, total_mw)
    for index in range(count):
        listeners.interference_mw[index] = total_mw[place[index]]
    for index in range(count):
        total_mw[place[index]], receivers.listened[place[index]] = 0.0, 0
    for channel in range(len(receivers.listening) if by_channel else 0):
        receivers.listening[channel] = 0
    for sender in receivers.senders[: 0 if paths.scheduled else sending]:
        if sender < judged:
            _take_off_own(paths, air, listeners, wide(sender), step)
    for index in range(judged, count):
        if air.span[unsigned(listeners.row[unsigned(index)])]:
            _take_off_own(paths, air, listeners, index, step)


@inner
def sum_steered_uplink(
    paths: Paths,
    pointing: Pointing,
    air: Transmissions,
    listeners: Listeners,
    count: int,
    receivers: Receivers,
    batch: Batch,
    law: Law,
    step: int,
    t_s: float,
) -> None:
    """With antennas that track, each listener has a sum of its own. Senders are chained by channel, numbered from 1."""
    head, after, queued = receivers.listening, receivers.senders, 0
    for sender in range(len(air.span)):
        if air.span[sender]:
            channel = _channel(paths, wide(air.aim[sender]), wide(air.first[sender]))
            after[sender], head[channel] = head[channel], sender + 1
    for index in range(count):
        listeners.interference_mw[index] = 0.0
        row, cell = wide(listeners.row[index]), wide(listeners.cell[index])
        sender = wide(head[_channel(paths, cell, wide(listeners.carrier[index]))]) - 1
        while sender >= 0 and listeners.wanted_mw[index] > 0:
            aim, column = wide(air.aim[sender]), paths.column_of[paths.tile[sender], cell]
            if sender != row and column >= 0 and not (paths.scheduled and aim == cell):
                mean_mw = paths.power_mw[step, sender, column] * air.power[sender]
                mean_mw *= terminal_factor(pointing, step, sender, aim, cell)
                mean_mw *= peer_factor(pointing, step, cell, row, sender)
                batch.key[queued], batch.total[queued] = air.fading_bits[sender] ^ receivers.key[cell], index
                batch.mean_mw[queued] = mean_mw
                queued += mean_mw > 0
            if queued >= _BATCH:
                _add_faded(batch, queued, law, t_s, listeners.interference_mw)
                queued = 0
            sender = wide(after[sender]) - 1
    _add_faded(batch, queued, law, t_s, listeners.interference_mw)
    for channel in range(len(head)):
        head[channel] = 0
