"""Why a terminal had service at one time, or had none."""

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Any

from sagemu.api.arguments import RunLike, TimeLike, as_run, as_time
from sagemu.core.errors import InputError, collecting_warnings, warn
from sagemu.scenario.file import load_scenario
from sagemu.studies.explain.moment import explained
from sagemu.studies.sweep.fingerprint import own_code_digest

if TYPE_CHECKING:
    import pandas as pd


def explain(
    run: RunLike,
    node: str | None = None,
    at: TimeLike | None = None,
    *,
    candidates: int = 3,
    progress: Callable[[float], None] | None = None,
) -> "pd.DataFrame":
    """A terminal's link budgets at one time: a row for each link and peer, and a column for each term.

    `node` may be left out if the run has one terminal. `at` is seconds or a duration from the start, or an instant.
    Each link has its serving peer and `candidates` others. The table's `attrs` hold the rest: `node`, `t_s`, `time`,
    and the state of each `handover` and of `paths`.
    """
    import pandas as pd

    if at is None:
        raise InputError("Give the time to explain, as in at=12.5.")
    moment = moment_of(run, node, as_time(at), candidates, progress)
    rows = [
        {"link": name, "state": link["state"], **peer}
        for name, link in moment["links"].items()
        for peer in list(map(flat, link["peers"])) or [{"peer": None}]
    ]
    table = pd.DataFrame(rows, columns=_merged([list(row) for row in rows]))
    table = table.astype({name: float for name in table.columns if _is_quantity(name) and table[name].isna().all()})
    table.attrs = {key: value for key, value in moment.items() if key != "links"}
    return table


def moment_of(
    run: RunLike, node: str | None, at: str, candidates: int, progress: Callable[[float], None] | None
) -> dict[str, Any]:
    if candidates < 0:
        raise InputError(f"--candidates is {candidates}. Give 0 or more.")
    with collecting_warnings():
        repeated = copy(original := as_run(run))
        repeated.scenario = load_scenario(original.scenario)  # which needs the classes of the user's own models
        if (digest := original.summary.get("own_code")) and digest != own_code_digest(repeated.scenario):
            warn(
                "The code of your own models, or Python's version, has changed since this run, so the explanation "
                "may not be of what the run did. Make the run again."
            )
        return explained(repeated, node, at, candidates, progress)


def flat(peer: dict[str, Any]) -> dict[str, Any]:
    """A peer's budget with a key for each term, such as `losses_db.path loss`."""
    terms: dict[str, Any] = {}
    for key, value in peer.items():
        terms |= {f"{key}.{term}": x for term, x in value.items()} if isinstance(value, dict) else {key: value}
    return terms


def _merged(orders: list[list[str]]) -> list[str]:
    """All the links' columns, each after the one that it follows in its own link, so that losses stay together."""
    merged: list[str] = []
    for order in orders:
        at = 0
        for name in order:
            if name not in merged:
                merged.insert(at, name)
            at = merged.index(name) + 1
    return merged


def _is_quantity(column: str) -> bool:
    return column.partition(".")[0].endswith(("_db", "_dbm", "_km", "_deg", "_s", "_mbps"))
