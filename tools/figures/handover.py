"""The timelines of four policies in `london`, for the page on handovers."""

from pathlib import Path

from sagemu.api.comparing import compare


def draw(folder: Path) -> None:
    policies = ["scenario", "terrestrial_first", "longest_pass", "dual"]
    plot = folder / "handover-timelines.png"
    compare("london", policies, replications=1, nodes=["courier-0", "cars-0"], plot=plot, workers=1)
