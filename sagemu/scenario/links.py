"""The `[links.NAME]` tables of a scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sagemu.core.models import AnyOf, BadKey, Names
from sagemu.radio.access import Access
from sagemu.radio.budget import Radio, Via
from sagemu.radio.fading import Fading


class Link(Radio):
    """A radio link from one group to another, on a band of its own."""

    transmitters: Names = Field(alias="from")
    """The group that transmits. The terminals' end may be a list of groups."""
    receivers: Names = Field(alias="to")
    """The group that receives."""
    via: Annotated[Via, AnyOf] | None = None
    """A surface by way of which the signal goes."""
    fading: Annotated[Fading, AnyOf] | None = None
    """Fast fading."""
    access: Annotated[Access, AnyOf] | None = None
    """How carriers are shared."""
    association: Literal["strongest", "nearest", "own"] = "strongest"
    """Which peer in view serves when no handover governs the link; "own" is the centre of the terminal's cluster."""

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if self.sinr_threshold_db is not None and not (
            self.noise_mw or self.access or self.sensitivity_dbm is not None
        ):
            raise BadKey(
                "noise_dbm", "missing: an SINR needs noise or interference. Give this, bandwidth_mhz or access."
            )
        if self.access and not self.access.neighbours and self.association != "own":
            raise BadKey("access.neighbours", 'false needs association = "own". Add that, or remove this key.')
        return self

    def changes_in_time(self) -> bool:
        """Whether the budget varies even while no node moves."""
        decorrelation = self.decorrelation()
        return bool(decorrelation and decorrelation.sight_m == 0) or bool(self.via and self.via.changes_in_time())
