"""A bash script that replays a terminal's service on a Linux interface, with timed `tc` commands."""

import math
from typing import IO

from sagemu.results.export.lines import remark
from sagemu.results.export.selection import Selection
from sagemu.results.export.trace import Stretch, Trace

_HEAD = """\
#!/usr/bin/env bash
# Written by sagemu: node {node}, link {link}.
# Usage, as root: bash THIS_FILE INTERFACE
# It replaces the interface's root qdisc, shapes what the interface sends, and deletes the qdisc when it ends.
set -eu
dev=${{1:?"name the network interface to shape"}}
: "${{EPOCHREALTIME:?"bash 5 or later is needed"}}"
began_us=${{EPOCHREALTIME/[.,]/}}

# Sleep until a number of microseconds after the start, so that slow commands add no drift.
wait_until() {{
    local left_us=$((began_us + $1 - ${{EPOCHREALTIME/[.,]/}})) left_s
    if ((left_us > 0)); then
        printf -v left_s %d.%06d $((left_us / 1000000)) $((left_us % 1000000))
        sleep "$left_s"
    fi
}}

"""
_TRAP = """trap 'tc qdisc del dev "$dev" root' EXIT\n"""
_PACKET_BITS, _QUEUE_MS, _LEAST_WAITING = 1500 * 8, 200, 4
_UNLIMITED_MBPS = 32_000  # just under 2³² bytes a second, which every release of tc takes


def write(selection: Selection, file: IO[bytes]) -> int:
    """netem decides a packet's loss as it enters the queue, so a backlog would drain through an outage.

    An outage therefore takes the other of two handles: the kernel then swaps in a new, empty qdisc in one step.
    """
    trace, before, was_up, handle, count = Trace(selection), "", True, 1, 0
    trace.warn_of_bare_delay()
    file.write(_HEAD.format(node=remark(trace.node), link=remark(trace.connection)).encode())
    for stretch in trace.stretches():
        options = _options(stretch)
        if options != before and (stretch.up or was_up):
            handle = handle if stretch.up else 3 - handle
            command = f'tc qdisc replace dev "$dev" root handle {handle}: netem {options}'
            file.write((f"wait_until {stretch.start_ns // 1000}; {command}\n" + _TRAP * (not count)).encode())
            before, was_up, count = options, stretch.up, count + 1
    file.write(b"wait_until %d\n" % ((selection.end_ns - selection.start_ns) // 1000))
    return count


def _options(stretch: Stretch) -> str:
    """The limit counts the packets in flight as well as those that wait. A line without a rate would keep the last."""
    rate_mbps, delay_ms = min(stretch.carriage.rate_mbps, _UNLIMITED_MBPS), stretch.carriage.delay_ms
    each_ms = rate_mbps * 1000 / _PACKET_BITS
    limit = math.ceil(each_ms * delay_ms + max(each_ms * max(_QUEUE_MS, 2 * delay_ms), _LEAST_WAITING))
    loss = 0 if stretch.up else 100
    return f"limit {limit} delay {delay_ms:.3f}ms loss {loss}% rate {max(1, round(rate_mbps * 1000))}kbit"
