"""What a user waits for: `sagemu --help`, and `sagemu run london` with warm caches."""

import compileall
import resource
import subprocess
import sys
import tempfile

import sagemu
from benchmarks.timing import report, require

_DEPENDENCIES = "numpy numba pyarrow.parquet pandas pydantic typer simpy sgp4.api skyfield.api filelock tomli_w"


def _python_cpu_s(*arguments: str) -> float:
    times_s = []
    for _ in range(5):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times_s.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return sorted(times_s)[2]


def _imported(*arguments: str) -> set[str]:
    done = subprocess.run([sys.executable, "-X", "importtime", *arguments], check=True, capture_output=True, text=True)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines() if line.startswith("import time")}


def start_up() -> None:
    compileall.compile_dir(sagemu.__path__[0], quiet=1)  # as pip does, unless the install is editable
    heavy = _imported("-m", "sagemu", "--help") & {"pandas", "scipy", "numba"}
    require(
        not heavy, f"--help ({_python_cpu_s('-m', 'sagemu', '--help'):.2f} s) imports none of pandas, scipy and numba"
    )
    with tempfile.TemporaryDirectory() as folder:
        london = ("-m", "sagemu", "run", "london", "-o", folder, "--force")
        needed = sorted(_imported(*london) & {*_DEPENDENCIES.split(), "scipy.linalg", "scipy.special", "matplotlib"})
        run_s, import_s = _python_cpu_s(*london), _python_cpu_s("-c", f"import {', '.join(needed)}")
    print(f"  run london: {run_s:.2f} s; importing {', '.join(needed)}: {import_s:.2f} s")
    report("run london over importing its dependencies", run_s / import_s, at_most=4)
