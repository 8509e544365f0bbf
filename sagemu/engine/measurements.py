"""What a handover's terminals measure of their candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagemu.core.arrays import Array, Bools, Floats, Ints
from sagemu.engine.frames import Frame


@dataclass(frozen=True)
class Seen:
    """The `Measurements` that a policy is given. Candidates are the columns of the frames, side by side."""

    frames: list[Frame]
    steps: Ints
    """The block's steps at which the measurements fall."""
    times_s: Floats
    margin_db: Floats
    serving_column: Ints

    def stacked(self, values: Callable[[Frame], Array]) -> Array:
        """An array [step, row, column] of each frame, at the instants measured."""
        return stacked(self.frames, self.steps, values)

    @property
    def t_s(self) -> Floats:
        return self.times_s[:, None, None]

    @cached_property
    def is_satellite(self) -> Bools:
        kinds = [frame.wiring.peers.table.kind == "satellite" for frame in self.frames]
        return np.repeat(kinds, [len(frame.scene.peers) for frame in self.frames])[None, None]

    @cached_property
    def elevation_deg(self) -> Floats:
        return np.asarray(np.degrees(np.arcsin(self.stacked(lambda frame: frame.sin_elevation))))

    @cached_property
    def range_km(self) -> Floats:
        return self.stacked(lambda frame: frame.range_m) / 1000

    def serving(self, values: Floats | Bools) -> Array:
        rows = np.arange(len(self.serving_column))
        return np.broadcast_to(values, self.margin_db.shape)[:, rows, np.maximum(self.serving_column, 0), None]


def stacked(frames: list[Frame], steps: Ints, values: Callable[[Frame], Array]) -> Array:
    arrays = [values(frame) for frame in frames]
    arrays = [array if len(array) == len(steps) else array[np.minimum(steps, len(array) - 1)] for array in arrays]
    return np.concatenate(arrays, axis=2)
