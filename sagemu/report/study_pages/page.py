"""The page of a study, such as `check`, `compare` or `sweep`: one offline file in the look of the replay page."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from sagemu.core.errors import InputError
from sagemu.report.markup import filled, gallery, paragraphs, table, warning_paragraphs, write_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PageTable = tuple[str, Sequence[str], Iterable[Sequence[object]]]
"""A heading, the names of the columns, and the rows."""


def write_study_page(
    path: str | Path,
    title: str,
    *,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    tables: Iterable[PageTable] = (),
    figures: Iterable[tuple[str, "Figure"]] = (),
    figures_first: bool = False,
) -> None:
    """Write a page of notes, warnings, tables and captioned figures: in that order, or with the figures first.

    All text is plain and is escaped here. A cell is text, a number or None; the cells `agrees`, `disagrees`,
    `differs_by_design`, `met` and `not met` are marked as verdicts. A figure over 8 inches wide gets a whole row.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the page, such as {path / 'study.html'}.")
    cards = "".join(
        f'<section class="card"><h2>{escape(heading)}</h2>{table(header, rows)}</section>'
        for heading, header, rows in tables
    )
    body = filled(
        "study.html",
        title=escape(title),
        notes=paragraphs(notes),
        warnings=warning_paragraphs(warnings),
        results=gallery(figures) + cards if figures_first else cards + gallery(figures),
    )
    write_page(path, title, body)
