"""The terms of a budget, left in the arrays in which each tile's channel gave them.

Few of their values are ever read: those of the pairs that an event or a sample names.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sagemu.core.arrays import Array, Floats, Ints, filled_out
from sagemu.radio.budget import EXCESS, Levels

Term = Callable[[Levels], Any]
"""Picks one term from a tile's levels, or None if they lack it."""
_F = np.float32
_ZERO = _F(0)


class Terms:
    """Of the served rows. Without `keeps_all`, the only named terms are the losses that can be a cause."""

    def __init__(self, shape: tuple[int, int, int], tiles: int, keeps_all: bool) -> None:
        self._shape, self.keeps_all = shape, keeps_all
        self._levels: dict[int, Levels] = {}
        self._rows: dict[int, slice | Ints] = {}
        self._tile, self._place = np.zeros(shape[1], np.min_scalar_type(tiles)), np.zeros(shape[1], np.int32)
        """Each row's tile, and its place among that tile's rows."""
        self._path = np.zeros((tiles + 1, shape[2] + 1), np.int32)
        """Of each column, [tile, column]."""
        self._heights, self._paths = np.zeros((2, tiles + 1), np.int32)
        """How many rows and paths each tile has."""

    def keep(self, tile: int, rows: slice | Ints, width: int, levels: Levels) -> None:
        """Tiles may come in any order, and on any thread."""
        path = np.arange(width) if levels.path is None else levels.path
        self._tile[rows] = tile
        shape = self._shape[0], len(self._tile[rows]), int(path.max()) + 1
        self._place[rows], self._path[tile, :width] = np.arange(shape[1]), path
        self._heights[tile], self._paths[tile], self._rows[tile] = *shape[1:], rows

        def kept(values: Any, kind: type = _F) -> Any:
            return None if values is None else filled_out(values, shape, kind)

        self._levels[tile] = replace(
            levels,
            rx_power_dbm=np.empty(0, _F),  # the budget has its own
            gains_db=levels.gains_db if self.keeps_all else {},
            losses_db={name: kept(db) for name, db in levels.losses_db.items() if self.keeps_all or name in EXCESS},
            **{name: kept(getattr(levels, name)) for name in ("path_loss_db", "range_m", "sin_elevation")},
            carrier=kept(levels.carrier, np.int32),
            line_of_sight=kept(levels.line_of_sight, bool),
            path=path,
        )

    def names(self, named: Callable[[Levels], dict[str, Any]]) -> list[str]:
        return list(dict.fromkeys(name for _, levels in sorted(self._levels.items()) for name in named(levels)))

    def has(self, term: Term) -> bool:
        return any(term(levels) is not None for levels in self._levels.values())

    def whole(self, term: Term, missing: Any = _ZERO, by_path: bool = True) -> Array:
        """[step, row, column]"""
        found = np.full(self._shape, missing)
        for tile, levels in self._levels.items():
            if (values := term(levels)) is not None and levels.path is not None:
                found[:, self._rows[tile], : len(levels.path)] = levels.by_column(values) if by_path else values
        return found

    def of_pairs(self, steps: Any, rows: Ints, columns: Ints, *terms: Term) -> list[Floats]:
        """Some terms of some pairs; 0 for a term that a pair lacks. A column of −1 gives any value."""
        tile = self._tile.take(rows) if len(self._levels) > 1 else next(iter(self._levels), 0)
        at = self._place.take(rows) + (steps * self._heights[tile] if self._shape[0] > 1 else 0)
        at = at * self._paths[tile] + self._path.take(np.int32(self._path.shape[1]) * tile + columns)
        found = [np.zeros(len(rows), _F) for _ in terms]
        for index, which in self._by_tile(tile):
            if levels := self._levels.get(index):
                own = at[which]
                for values, term in zip(found, terms, strict=True):
                    if (kept := term(levels)) is not None:
                        values[which] = kept.take(own, mode="clip")
        return found

    def _by_tile(self, tile: Ints | int) -> list[tuple[int, Ints | slice]]:
        if isinstance(tile, int):
            return [(tile, slice(None))]
        # NumPy sorts the smallest types by radix, several times as fast.
        order = np.argsort(tile.astype(np.min_scalar_type(tile.max(initial=0))), kind="stable")
        ends = [0, *np.cumsum(np.bincount(tile)).tolist()]
        return [(index, order[first:last]) for index, (first, last) in enumerate(pairwise(ends)) if last > first]

    def range_m(self, step: int, row: int, column: int) -> float:
        """Of one pair that is listed."""
        tile = self._tile.item(row)
        return float(self._levels[tile].range_m.item(step, self._place.item(row), self._path.item(tile, column)))
