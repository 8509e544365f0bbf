"""What all pages share: the frame, and pieces of HTML in which every name stays text."""

import base64
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING

from sagemu.core.version import __version__
from sagemu.core.writing import write_file
from sagemu.report.figures.style import figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WEB = Path(__file__).with_name("web")
_LARGEST_SVG_BYTES, _PIXELS_IN_INCH = 400_000, 115
_NUMBER = re.compile(r"[-+−±<>≤≥\[(]?\s?\.?\d(?!.*[a-z_]{4}).*|[-–—]?|nan|inf", re.DOTALL)
_FOLDERS = re.compile(r"^(?:[A-Za-z]:)?[/\\](?:[^/\\:]+[/\\])*?(?=[^/\\:]+(?:: |, ))")
_TONES = {"agrees": "good", "met": "good", "disagrees": "bad", "not met": "bad", "differs_by_design": "aside"}


def asset(name: str) -> str:
    return (WEB / name).read_text(encoding="utf-8")


def filled(template: str, **markup: str) -> str:
    """A template of `web/`, with HTML in place of each `$name`."""
    return Template(asset(template)).substitute(markup)


def write_page(path: Path, title: str, body: str, styles: Sequence[str] = ()) -> None:
    """Write a whole page in one move. Its policy forbids the browser every request."""
    css = "\n".join(asset(name) for name in ("base.css", *styles))
    page = filled("frame.html", title=escape(title), styles=css, body=body, version=__version__)
    write_file(path, page, page=True)


def is_own_page(path: Path) -> bool:
    """Whether `write_page` wrote a file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'<meta name="generator" content="sagemu ' in file.read(1000)


def paragraphs(texts: Iterable[str], kind: str = "note") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def warning_paragraphs(warnings: Iterable[str]) -> str:
    """A page gets passed around, so a warning about a file names it without the folders of this machine."""
    return paragraphs((_FOLDERS.sub("", text) for text in warnings), "warning")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns of numbers are set flush right, and verdicts are marked."""
    cells = [[_text(cell) for cell in row] for row in rows]
    kinds = [
        ' class="number"' if cells and all(_NUMBER.fullmatch(row[index]) for row in cells) else ""
        for index in range(len(header))
    ]
    head = "".join(f'<th scope="col"{kind}>{escape(name)}</th>' for name, kind in zip(header, kinds, strict=True))
    body = "".join(
        "<tr>" + "".join(f"<td{kind}>{_marked(cell)}</td>" for cell, kind in zip(row, kinds, strict=True)) + "</tr>"
        for row in cells
    )
    return f'<div class="scrolls" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _marked(text: str) -> str:
    return f'<span class="badge {_TONES[text]}">{text}</span>' if text in _TONES else escape(text)


def gallery(figures: Iterable[tuple[str, "Figure"]]) -> str:
    """Figures with their captions: as drawings, or as pixels where a drawing would be large."""
    parts = []
    for caption, figure in figures:
        kind, data = "svg+xml", figure_bytes(figure, "svg")
        if len(data) > _LARGEST_SVG_BYTES:
            kind, data = "png", figure_bytes(figure, "png")
        source, wide = f"data:image/{kind};base64,{base64.b64encode(data).decode()}", figure.get_figwidth() > 8
        parts.append(
            f'<figure class="card{" wide" * bool(wide)}"><img alt="{escape(caption)}" src="{source}" '
            f'style="max-width: {figure.get_figwidth() * _PIXELS_IN_INCH:.0f}px">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )
    return f'<div class="gallery">{"".join(parts)}</div>' if parts else ""
