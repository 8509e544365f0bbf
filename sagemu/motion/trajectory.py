"""The base of all motions."""

from dataclasses import dataclass

from sagemu.core.arrays import Floats, Keys
from sagemu.core.models import Model
from sagemu.earth.geodesy import LocalMap


@dataclass(frozen=True)
class Members:
    """Who moves, and in what world."""

    keys: Keys
    """A random key for each member, [N]."""
    map: LocalMap
    start_ns: int
    """The scenario's start, in nanoseconds of UTC."""


class Motion(Model):
    """How the members of a group move. Motions in a list apply one after another, as drift does to a route."""

    def moved(self, t_s: Floats, places_m: Floats, members: Members) -> Floats:
        """East, north and up [K, N, 3] at K times, given where the members would otherwise be, [K or 1, N, 3].

        The result at one time must not depend on which other times are asked for.
        """
        raise NotImplementedError
