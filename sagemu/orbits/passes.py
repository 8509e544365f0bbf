"""Every pass of a constellation over some sites.

Time is cut into arcs on the half-hours of UTC, whatever the window, so moving the window does not move a pass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.earth.geodesy import WGS84, Earth, Site, local_axes
from sagemu.orbits.arcs import PIECE, fitted_arcs, pieces_on
from sagemu.orbits.constellation import Constellation, Spans
from sagemu.orbits.screen import ARC_S, possible_arcs

_ARCS_AT_ONCE = 48
_SPANS_AT_ONCE = 512
_MOST_SITES_SCREENED = 30


@dataclass(frozen=True)
class Passes:
    """Columns of equal length, in no promised order. Times are seconds into the window."""

    site: Ints
    satellite: Ints
    rise_s: Floats
    culmination_s: Floats
    set_s: Floats
    max_elevation_deg: Floats
    rise_azimuth_deg: Floats
    set_azimuth_deg: Floats
    clipped_start: Bools
    clipped_end: Bools


def find_passes(
    sky: Constellation,
    sites: Sequence[Site],
    start_ns: int,
    duration_ns: int,
    mask_deg: float,
    earth: Earth = WGS84,
    spans: Spans | None = None,
) -> Passes:
    """The passes in a window. `spans`, if they are known already, count from `start_ns`."""
    origin_ns = start_ns - start_ns % (round(ARC_S) * SECOND_NS)
    from_s, to_s = (start_ns - origin_ns) / SECOND_NS, (start_ns + duration_ns - origin_ns) / SECOND_NS
    if spans is None:
        spans = sky.spans(start_ns, 0, duration_ns / SECOND_NS)
    # A span that the window cuts is let run to the end of its arc, so that the arc is the same in every window.
    since_s = np.where(spans.start_s <= 0, -np.inf, spans.start_s + from_s)
    until_s = np.where(spans.end_s >= duration_ns / SECOND_NS, np.inf, spans.end_s + from_s)
    spans = Spans(spans.satellite, spans.orbit, since_s, until_s)
    up = np.array([site.up for site in sites])
    position_m = earth.position_m(up, np.array([site.height_m for site in sites]))
    frames = np.concatenate([position_m[:, None], local_axes(up)], axis=1)
    batches = []
    for some in _by_satellite(spans):
        parts: list[Floats] = [np.empty((0, len(PIECE)))]
        for candidates in _candidate_arcs(sky, some, origin_ns, to_s, position_m, mask_deg):
            for arcs, powers in fitted_arcs(sky, candidates, origin_ns):
                parts.append(pieces := pieces_on(arcs, powers, (from_s, to_s), frames, mask_deg))
                pieces[:, 6] = arcs.satellite[pieces[:, 6].astype(int)]
        batches.append(_joined(np.concatenate(parts)))
    rise_s, set_s, peak_s, sine, rise_rad, set_rad, satellite, site = np.concatenate(batches).T
    return Passes(
        site.astype(np.int32),
        satellite.astype(np.int32),
        rise_s - from_s,
        np.clip(peak_s, rise_s, set_s) - from_s,
        set_s - from_s,
        np.degrees(np.arcsin(np.minimum(sine, 1))),
        np.degrees(rise_rad + (rise_rad < 0) * (2 * np.pi)),
        np.degrees(set_rad + (set_rad < 0) * (2 * np.pi)),
        rise_s == from_s,
        set_s == to_s,
    )


def _by_satellite(spans: Spans) -> Iterator[Spans]:
    """Batches small enough to stay in the processor's cache, which never split a satellite."""
    cuts = np.unique(np.searchsorted(spans.satellite, spans.satellite[_SPANS_AT_ONCE::_SPANS_AT_ONCE])).tolist()
    for first, last in zip([0, *cuts], [*cuts, len(spans)], strict=True):
        yield spans[first:last]


def _candidate_arcs(
    sky: Constellation, spans: Spans, origin_ns: int, to_s: float, sites_m: Floats, mask_deg: float
) -> Iterator[Spans]:
    total = int(np.ceil(to_s / ARC_S))
    for first in range(0, total, _ARCS_AT_ONCE):
        count = min(_ARCS_AT_ONCE, total - first)
        edges_s = (first + np.arange(count + 1)) * ARC_S
        now = spans[(spans.start_s < edges_s[-1]) & (spans.end_s > edges_s[0])]
        possible = (now.start_s[:, None] < edges_s[1:]) & (now.end_s[:, None] > edges_s[:-1])
        if len(now) and len(sites_m) <= _MOST_SITES_SCREENED:
            possible &= possible_arcs(sky, now, origin_ns, first, count, sites_m, mask_deg)
        span, arc = np.nonzero(possible)
        since_s, until_s = np.maximum(now.start_s[span], edges_s[arc]), np.minimum(now.end_s[span], edges_s[arc + 1])
        yield Spans(now.satellite[span], now.orbit[span], since_s, until_s)


def _joined(pieces: Floats) -> Floats:
    """Whole passes from pieces that meet at the ends of arcs."""
    if not len(pieces):
        return pieces
    pair = pieces[:, 7] * (pieces[:, 6].max() + 1) + pieces[:, 6]
    order = np.argsort(pair * (pieces[:, 0].max() + 1) + pieces[:, 0])
    pieces, pair = pieces.take(order, axis=0), pair[order]
    begins = np.concatenate([[True], (pair[1:] != pair[:-1]) | (pieces[1:, 0] > pieces[:-1, 1] + 1e-6)])
    first, whole = np.flatnonzero(begins), np.cumsum(begins) - 1
    last = np.append(first[1:], len(pieces)) - 1
    passes = pieces.take(first, axis=0)
    passes[:, 1], passes[:, 5] = pieces[last, 1], pieces[last, 5]
    passes[:, 3] = np.maximum.reduceat(pieces[:, 3], first)
    highest = np.flatnonzero(pieces[:, 3] == passes[whole, 3])
    passes[whole[highest], 2] = pieces[highest, 2]
    return passes
