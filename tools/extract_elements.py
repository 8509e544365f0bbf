"""Rebuild tle/starlink.tle and tle/oneweb.tle from the source archive of satellitic 0.1.30.

pip download --no-deps --no-binary satellitic satellitic==0.1.30
python tools/extract_elements.py satellitic-0.1.30.tar.gz
"""

import argparse
import tarfile
from pathlib import Path

TLE = Path(__file__).resolve().parent.parent / "tle"


def member_text(archive: tarfile.TarFile, name: str) -> str:
    file = archive.extractfile(f"satellitic-0.1.30/{name}")
    assert file is not None
    return file.read().decode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archive", type=Path)
    with tarfile.open(parser.parse_args().archive) as archive:
        lines = [line.rstrip() for line in member_text(archive, "data/local_tles.txt").splitlines() if line.strip()]
        (TLE / "LICENSE").write_text(member_text(archive, "LICENSE"), newline="\n")
    for name in ("starlink", "oneweb"):
        sets = [lines[at : at + 3] for at in range(0, len(lines), 3) if lines[at].startswith(name.upper())]
        (TLE / f"{name}.tle").write_text("".join(line + "\n" for each in sets for line in each), newline="\n")
        print(f"{name}: {len(sets)} sets")


if __name__ == "__main__":
    main()
