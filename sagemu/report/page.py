"""`report.html`: each terminal's serving peer and signal against time."""

import html
import io

from sagemu.results.folder import REPORT, replacing
from sagemu.results.run import Run


def write_report(run: Run) -> None:
    """Write the page into the run's folder."""
    from matplotlib.figure import Figure

    serving = run.samples[run.samples.serving]
    nodes = list(dict.fromkeys(serving.node))[:12]
    figure = Figure(figsize=(10, 1.6 * len(nodes) + 1), layout="constrained")
    for axes, node in zip(figure.subplots(max(len(nodes), 1), sharex=True, squeeze=False)[:, 0], nodes, strict=False):
        for _, stay in serving[serving.node == node].groupby("peer"):
            axes.plot(stay.t_s, stay.rx_power_dbm, ".", markersize=2)
        axes.set_ylabel(f"{node} (dBm)", parse_math=False)
    figure.supxlabel("Time (s); a colour for each serving peer")
    figure.savefig(drawing := io.StringIO(), format="svg")
    with replacing(run.folder / REPORT) as draft:
        title = html.escape(run.summary["site"]["name"])
        draft.write_text(f"<!doctype html><meta charset=utf-8><title>{title}</title>{drawing.getvalue()}", "utf-8")
