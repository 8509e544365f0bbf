"""One terminal's service over time, as network emulators need it: up or down, with a rate and a delay."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sagemu.core.errors import InputError, listed, warn
from sagemu.results.delay import ONLY_PROPAGATION
from sagemu.results.export.selection import Selection
from sagemu.results.export.service import service_rows
from sagemu.results.export.spells import missing_for, outages


class Carriage(NamedTuple):
    """What a service gives while it is up."""

    rate_mbps: float
    """Infinite if no link has a bandwidth."""
    delay_ms: float
    peer: str | None = None


class Stretch(NamedTuple):
    """Times count from the start of the window."""

    start_ns: int
    end_ns: int
    up: bool
    carriage: Carriage


def no_rate(what: str) -> InputError:
    return InputError(f"{what} has no rate, for lack of bandwidth_mhz or of noise. Give one with --rate-mbps.")


class Trace:
    def __init__(self, selection: Selection) -> None:
        self._selection, self._source = selection, selection.source
        source = selection.source
        connections = selection.links or [
            connection
            for connection in source.services
            if not selection.nodes or set(selection.nodes) & set(source.terminals[connection])
        ]
        self.connection = _single(connections or source.services, "--link", "link, handover or path")
        terminals = source.terminals[self.connection]
        self.node = _single(selection.nodes or terminals, "--node", "terminal")
        if self.node not in terminals:
            raise InputError(
                f"'{self.node}' is not a terminal of '{self.connection}'. Choose from: {listed(terminals)}."
            )
        if missing := missing_for("outages", selection):
            raise InputError(missing)

    def warn_of_bare_delay(self) -> None:
        """An application would take a delay of microseconds for that of a real network."""
        links = self._source.tables["links"]
        if not any(links[link].get("extra_delay_ms") for link in self._source.links_under(self.connection)):
            warn(f"The delay of '{self.connection}' is {ONLY_PROPAGATION}")

    def stretches(self) -> Iterator[Stretch]:
        """The whole window, cut at every edge in the log and at every sample."""
        first_ns, last_ns = self._selection.start_ns, self._selection.end_ns
        gaps = (
            gap
            for spells in outages(self._selection, [self.connection], [self.node])
            for gap in zip(spells["start_ns"].to_pylist(), spells["end_ns"].to_pylist(), strict=True)
        )
        now_ns, (down_ns, up_ns) = first_ns, next(gaps, (last_ns, last_ns))
        for until_ns, carriage in self._carriages():
            while now_ns < until_ns:
                if now_ns >= up_ns:
                    down_ns, up_ns = next(gaps, (last_ns, last_ns))
                end_ns = min(until_ns, down_ns if now_ns < down_ns else up_ns)
                yield Stretch(now_ns - first_ns, end_ns - first_ns, now_ns < down_ns, carriage)
                now_ns = end_ns

    def _carriages(self) -> Iterator[tuple[int, Carriage]]:
        """Each with the time until which it holds.

        A period that begins without a peer has no delay, and takes the next one's; so too its rate, if it has none.
        """
        source, last_ns, given = self._source, self._selection.end_ns, self._selection.rate_mbps
        latest, waiting = None, list[tuple[int, float]]()
        for t_ns, share, delay_ms, throughput_mbps, peer in self._periods():
            if t_ns >= last_ns and latest and not waiting:
                break
            if not share:
                continue
            until_ns = min(t_ns + source.sample_ns, last_ns)
            rate_mbps = given or (math.inf if throughput_mbps is None else throughput_mbps / share)
            if delay_ms is not None:
                latest = Carriage(rate_mbps, delay_ms, peer)
                yield from ((end_ns, latest._replace(rate_mbps=mbps)) for end_ns, mbps in waiting)
                yield until_ns, latest
                waiting.clear()
            elif throughput_mbps is not None and t_ns < last_ns:
                waiting.append((until_ns, rate_mbps))
        latest = latest or Carriage(given or math.inf, 0.0)
        yield from ((end_ns, latest._replace(rate_mbps=mbps)) for end_ns, mbps in waiting)
        yield last_ns, latest

    def _periods(self) -> Iterator[tuple[int, float, float | None, float | None, str | None]]:
        for rows in service_rows(self._source, [self.connection], self.node, self._selection.start_ns):
            columns = (rows[name].to_pylist() for name in ("up_fraction", "delay_ms", "throughput_mbps", "peer"))
            yield from zip(self._source.t_ns(rows).tolist(), *columns, strict=True)


def _single(names: list[str], option: str, what: str) -> str:
    if len(names) != 1:
        choice = f"Choose with {option} from: {listed(names)}." if names else "This one has none."
        raise InputError(f"A trace follows one {what}. {choice}")
    return names[0]
