"""Redraw the figures of the docs: python tools/redraw_figures.py [NAME...]

Each NAME is a module of tools/figures, whose `draw(folder)` writes PNG files. With no name, all are drawn.
"""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from PIL import Image

TOOLS = Path(__file__).resolve().parent


def compact(path: Path) -> None:
    """Store a plot with a palette, at about a third of the size."""
    with Image.open(path) as image:
        paletted = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    paletted.save(path, optimize=True)


def main() -> None:
    known = sorted(path.stem for path in (TOOLS / "figures").glob("[!_]*.py"))
    parser = argparse.ArgumentParser(description="Redraw the figures of the docs.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}. Default: all")
    parser.add_argument("-o", "--output", type=Path, default=TOOLS.parent / "docs" / "figures", help="the folder")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"there are no figures called '{unknown[0]}'. Choose from: {', '.join(known)}")
    folder = arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or known:
        before = {path: path.stat().st_mtime_ns for path in folder.glob("*.png")}
        import_module(f"figures.{name}").draw(folder)
        for path in sorted(folder.glob("*.png")):
            if before.get(path) != path.stat().st_mtime_ns:
                compact(path)
                print(f"Wrote {path} ({path.stat().st_size / 1000:.0f} kB)", file=sys.stderr)


if __name__ == "__main__":
    main()
