"""The tables that make service out of links: paths, handover, outages and requirements."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sagemu.core.duration import Duration
from sagemu.core.models import AnyOf, BadKey, Decibels, Model, Names, Period, Positive, Share, Table
from sagemu.policies.agents import Agent
from sagemu.policies.events import A3
from sagemu.policies.policy import Policy
from sagemu.scenario.links import Link

_USUAL_Q_OUT_DB = -8.0


class Path(Model):
    """Links combined into one service, which logs its own up and down."""

    links: Annotated[Names, Field(min_length=2)]
    """Names of links, handovers, or paths defined earlier."""


class Series(Path):
    """Up when every hop is. Each hop's terminals are the peers of the link before.

    The last may instead be a feeder link, between gateways and the satellites of the link or handover before it. List
    the hops from the user, whichever way the data flows.
    """

    model: str = "series"


class AnyLink(Path):
    """Up when at least one part is."""

    model: str = "any"


class Ratio(Path):
    """Each terminal uses the first of two parts or the second, and on uplinks interferes only on the one it uses."""

    model: str = "ratio"
    links: Annotated[Names, Field(min_length=2, max_length=2)]
    """The two parts."""
    ratio: Share
    """The chance of using the first."""
    chosen: Literal["once", "each_slot"] = "once"
    """Whether terminals form two fixed groups, or each chooses anew in every slot."""


class Handover(Table):
    """Which peer, over which links, serves each terminal. The default timings are those of TR 36.839."""

    links: Names
    """The links whose peers are the candidates. They must have the same terminals."""
    policy: Annotated[Policy, AnyOf] = Field(default_factory=A3)
    """When to hand over."""
    prefer_gateway: bool = False
    """Have the policy keep to satellites that can use a gateway, where a series path goes on to a feeder link."""
    agent: Annotated[Agent, AnyOf] | None = None
    """What decides the handovers of some terminals, in place of the policy."""
    measure_every: Period | None = None
    """The time between measurements. Default: 40 ms, or the next whole number of steps."""
    preparation: Duration = Duration("50ms")
    """From the trigger to the command, plus a round trip to the serving peer."""
    interruption: Duration = Duration("40ms")
    """The break in service after the command, plus a round trip to the new peer."""
    breaks: Literal["exact", "whole_slots"] = "exact"
    """Whether a break counts at its true length, or as the slots that start within it."""
    sees_load: bool = True
    """False makes every decision blind to interference that varies from slot to slot."""
    measurement_error_db: Annotated[float, Field(ge=0, le=40)] = 0.0
    """The standard deviation of each measurement that the policy is given, before its filter."""
    q_out_db: Decibels = -8.0
    """Qout, the mean SINR under which signalling fails and the link is out of sync."""
    q_in_db: Decibels = -6.0
    """Qin, over which it is in sync again, and which a cell must reach for a terminal to attach."""
    target_reaches: Literal["q_out", "q_in"] = "q_out"
    """The level that the target of a handover must reach."""
    q_from: Literal["noise", "threshold"] = "noise"
    """Both fall on a link whose threshold is under −8 dB, by as much. "threshold" does so from 0 dB down."""
    q_out_window: Duration = Duration("200ms")
    """The time over which the SINR is averaged for Qout."""
    q_in_window: Duration = Duration("100ms")
    """The same for Qin."""
    n310: Annotated[int, Field(ge=1, le=10_000)] = 1
    """How many measurements in a row must be out of sync for T310 to start."""
    n311: Annotated[int, Field(ge=1, le=10_000)] = 1
    """How many in a row must be in sync for it to stop."""
    t310: Duration = Duration("1s")
    """How long T310 runs before the radio link fails."""
    reattach: Duration = Duration("200ms")
    """The break after a failure, before a new peer is sought. An assumption."""
    unattached_cause: Literal["signal", "radio_link_failure"] = "signal"
    """The cause that is logged until a cell first reaches Qin. "signal" is `weak_signal` or `interference`."""
    avoid_after_failures: Annotated[int, Field(ge=0, le=1000)] = 2
    """After this many failures on one link within `avoid_for`, a terminal prefers any other. 0 is never."""
    avoid_for: Period = Duration("30s")
    """For how long. Both defaults are assumptions."""

    def monitoring_margins_db(self, link: Link) -> tuple[float, float]:
        """Qout and Qin on one link, as margins over its threshold."""
        lowest_db = min(self.q_out_db, _USUAL_Q_OUT_DB) if self.q_from == "noise" else 0.0
        has_floor = link.noise_mw or self.q_from == "noise"
        threshold_db = np.float32(max(link.threshold_over_noise_db, lowest_db) if has_floor else 0)
        return float(np.float32(self.q_out_db) - threshold_db), float(np.float32(self.q_in_db) - threshold_db)

    @model_validator(mode="after")
    def _windows_are_short(self) -> Self:
        for key in ("q_out_window", "q_in_window"):
            if getattr(self, key).s > 10:
                raise BadKey(key, "is over 10 s, longer than any network averages for. Shorten it, or lengthen t310.")
        return self

    @model_validator(mode="after")
    def _in_above_out(self) -> Self:
        if self.q_in_db < self.q_out_db:
            raise BadKey("q_in_db", f"is under q_out_db ({self.q_out_db}). Raise it, or lower that.")
        return self

    @model_validator(mode="after")
    def _legs_share_out_the_links(self) -> Self:
        legs = self.policy.legs(self.links)
        if not all(legs) or sorted(link for leg in legs for link in leg) != sorted(self.links):
            raise BadKey(
                "policy",
                f"'{self.policy.model}' keeps a peer on each of {legs}. None of these may be empty, and each of the "
                f"handover's links {self.links} must be in just one. Change the links or the policy.",
            )
        if self.agent and len(legs) > 1:
            raise BadKey("agent", f"keeps one cell at a time, unlike '{self.policy.model}'. Change the policy.")
        return self


class Outage(Table):
    """Nodes that fail, and perhaps return. Both times take effect at the next step."""

    nodes: Names
    """Names of groups, of masts with sectors, or of single nodes."""
    start: Duration = Duration("0s")
    """When they fail, from the scenario's start."""
    duration: Period | None = None
    """For how long. By default, to the end."""


class Requirement(Table):
    """A level of service, which the summary marks as met or not."""

    link: str
    """A link, path or handover."""
    max_gap: Duration | None = None
    """The longest outage allowed to any terminal."""
    min_availability: Share | None = None
    """The least availability allowed to any terminal."""
    min_throughput_mbps: Positive | None = None
    """The least throughput allowed to any terminal, as a mean over the run."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.max_gap is None and self.min_availability is None and self.min_throughput_mbps is None:
            raise BadKey("max_gap", "missing. Give this, min_availability or min_throughput_mbps.")
        return self
