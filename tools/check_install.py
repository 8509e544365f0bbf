"""Install sagemu into a clean environment outside the checkout, and run every shipped scenario there.

python tools/check_install.py [wheel|git]

The installed package's cache folders are blocked, as in a read-only install.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}

        def call(program: str, *arguments: str | Path, **more: str) -> None:
            subprocess.run([home / "venv" / "bin" / program, *arguments], cwd=home, env=environment | more, check=True)

        venv.create(home / "venv", with_pip=True)
        if source == "wheel":
            call("pip", "wheel", "-q", "--no-deps", ROOT)
        call("pip", "install", "-q", next(home.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
        package = next(home.glob("venv/lib/*/site-packages/sagemu"))
        for cache in list(package.rglob("__pycache__")):  # a file in its place stops even the superuser
            cache.rename(cache.with_name("unused"))
            cache.touch()
        for scenario in sorted((ROOT / "scenarios").glob("*.toml")):
            shorter = ["--set", "duration=2min"] if scenario.stem == "city-fleet" else []
            call("sagemu", "run", scenario.stem, *shorter, XDG_CACHE_HOME=str(home / "cache"))
            if not (home / "runs" / scenario.stem / "report.html").is_file():
                sys.exit(f"{scenario.stem} left no report")
        call("sagemu", "new", "mine", "--site", "Nairobi")
        call("sagemu", "run", "mine.toml", XDG_CACHE_HOME=os.devnull)  # with nowhere at all to cache


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["wheel"], ["git"]):
        sys.exit(__doc__)
    main([*sys.argv[1:], "wheel"][0])
