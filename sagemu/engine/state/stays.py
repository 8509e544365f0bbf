"""Which of its stays each terminal is in, slot by slot or at an exact time.

A stay lasts from one change of a terminal's cell, or of its break, to the next. The first stays of a block are numbered
as the rows are, and the later ones follow in the order in which they began.
"""

from functools import cached_property

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.jit import in_place_kernel
from sagemu.engine.clock import Block


class Stays:
    """`t_ns` and `rows` describe the changes. If `exact`, each takes effect at once, and otherwise at the next slot."""

    def __init__(self, block: Block, row_count: int, t_ns: Ints, rows: Ints, exact: bool) -> None:
        self._block, self._row_count, self._t_ns, self._rows, self._exact = block, row_count, t_ns, rows, exact
        self._next_slots: Ints = block.slot_from(t_ns)
        self._numbers = np.arange(row_count + len(rows), dtype=np.int32)
        self.at_slots = self.spread(self._numbers)
        """As each slot starts, [slot, row]; one slot if nothing changes."""

    def spread(self, by_stay: Ints, first_slots: Ints | None = None) -> Ints:
        """A value of each stay, [slot, row]. A change holds from the next slot, unless another is given."""
        slots = self._next_slots if first_slots is None else first_slots
        found = np.empty((self._block.slot_count if len(slots) else 1, self._row_count), by_stay.dtype)
        _spread(np.argsort(slots, kind="stable"), slots, self._rows, by_stay, found)
        return found

    @cached_property
    def _within_slots(self) -> Bools:
        return np.asarray(((self._t_ns - self._block.start_ns) % self._block.clock.slot_ns > 0) & self._exact)

    @cached_property
    def _by_row(self) -> tuple[Ints, Ints]:
        """The changes in the order of their rows, and a rising key for each."""
        order = np.argsort(self._rows, kind="stable")
        return order, self._key(self._t_ns[order], self._rows[order])

    def _key(self, t_ns: Ints, rows: Ints) -> Ints:
        return rows.astype(np.int64) * (self._block.end_ns - self._block.start_ns) + (t_ns - self._block.start_ns)

    def at(self, slots: Ints, rows: Ints, t_ns: Ints | None) -> Ints:
        """As some slots start, or at times within them."""
        if t_ns is None or not self._exact or not len(self._rows):
            return (
                self.at_slots.take(slots * self._row_count + rows) if len(self.at_slots) > 1 else self.at_slots[0, rows]
            )
        order, keys = self._by_row
        last = keys.searchsorted(self._key(t_ns, rows), "right") - 1
        return np.where((last >= 0) & (self._rows[order[last]] == rows), self._row_count + order[last], rows)

    def changes_within_slots(self, observed: int) -> tuple[Ints, Ints]:
        """Their times and rows."""
        within = self._within_slots & (self._rows < observed)
        return self._t_ns[within], self._rows[within]

    def from_slots(self, first_slots: Ints) -> Ints:
        """As `at_slots`, with each change holding from a given slot."""
        if np.array_equal(first_slots, self._next_slots):
            return self.at_slots
        return self.spread(self._numbers, first_slots)

    def shares_of_slots(self, counts: Bools, observed: int) -> tuple[Ints, Ints, Floats]:
        """The slots in which something changes, their rows, and the share of each spent in the stays that count."""
        t_ns, rows = self.changes_within_slots(observed)
        slot_ns, offsets_ns = self._block.clock.slot_ns, t_ns - self._block.start_ns
        places, which = np.unique(offsets_ns // slot_ns * observed + rows, return_inverse=True)
        _, first = np.unique(self._key(t_ns, rows), return_index=True)
        slots = offsets_ns[first] // slot_ns
        after, before = (counts[self.at(slots, rows[first], t_ns[first] - back)].astype(int) for back in (0, 1))
        rest_ns = self._block.lengths_ns(slots) - offsets_ns[first] % slot_ns
        gained_ns = np.bincount(which[first], (after - before) * rest_ns, len(places))
        slots, rows = np.divmod(places, max(observed, 1))
        return slots, rows, counts[self.at(slots, rows, None)] + gained_ns / self._block.lengths_ns(slots)


@in_place_kernel
def _spread(order: Ints, slots: Ints, rows: Ints, by_stay: Ints, found: Ints) -> None:
    done, count = 0, found.shape[1]
    for slot in range(len(found)):
        before, now = found[slot - 1] if slot else by_stay, found[slot]
        for row in range(count):
            now[row] = before[row]
        while done < len(order) and slots[order[done]] <= slot:
            now[rows[order[done]]] = by_stay[count + order[done]]
            done += 1
