"""The tables that make service out of links: paths, handover, outages and requirements."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sagemu.core.duration import Duration
from sagemu.core.models import AnyOf, BadKey, Decibels, Model, Names, Period, Share, Table
from sagemu.policies.events import A3
from sagemu.policies.policy import Policy


class Path(Model):
    """Links combined into one service, which logs its own up and down."""

    links: Annotated[Names, Field(min_length=2)]
    """Names of links, handovers, or paths defined earlier."""


class Series(Path):
    """Up when every hop is. Each hop's terminals are the peers of the link before."""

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
    measure_every: Period | None = None
    """The time between measurements. Default: 40 ms, or the next whole number of steps."""
    preparation: Duration = Duration("50ms")
    """From the trigger to the command, plus a round trip to the serving peer."""
    interruption: Duration = Duration("40ms")
    """The break in service after the command, plus a round trip to the new peer."""
    q_out_db: Decibels = -8.0
    """The SNR under which signalling fails and `t310` starts; from the threshold, on a link that works lower."""
    q_in_db: Decibels = -6.0
    """The level at which `t310` stops, and which a new peer must reach."""
    t310: Duration = Duration("1s")
    """How long the signal may stay bad before the radio link fails."""
    reattach: Duration = Duration("200ms")
    """The break after a failure, before a new peer is sought. An assumption."""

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

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.max_gap is None and self.min_availability is None:
            raise BadKey("max_gap", "missing. Give this, min_availability, or both.")
        return self
