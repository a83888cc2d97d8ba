"""Times derive beside its peers, and prints the table of docs/performance.md.

    python benchmarks/run.py [FOLDER] [--no-slow-peers]

FOLDER holds models (.net, .rxn or SBML). Each row takes the one whose size is nearest to that of its
bar. Without a folder, networks of those sizes are generated. Every measurement runs in a fresh process.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from importlib import metadata
from itertools import chain
from math import log
from pathlib import Path

from algebra import JOBS
from networks import network

import derive

HERE = Path(__file__).parent
SIZES = SMALL, MEDIUM, LARGE = 18, 3_749, 58_276  # reactions, as in three published networks
Measure = dict[str, float]
Row = tuple[str, str, str, str, bool | None]  # work, ours, the peer's, bar, whether it is met


def measured(task: str, path: Path | str = "", repeats: int = 1) -> Measure | None:
    """The least of each figure over several runs of a task of tasks.py; None if it fails."""
    runs = []
    for _ in range(repeats):
        done = subprocess.run(
            [sys.executable, str(HERE / "tasks.py"), task, str(path)],
            capture_output=True,
            text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        if done.returncode:
            print(f"{task} failed:", done.stderr.strip().rpartition("\n")[2][:200], file=sys.stderr)
            return None
        runs.append(json.loads(done.stdout.splitlines()[-1]))
    return {key: min(run[key] for run in runs) for key in runs[0]}


def ours(task: str, path: Path | str = "", repeats: int = 3) -> Measure:
    return measured(task, path, repeats) or sys.exit(f"The task {task} failed.")


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:.3g} µs" if seconds < 1e-3 else f"{seconds:.3g} s"


def versus(work: str, own: float, name: str, peer: Measure | None, key: str, factor: float) -> Row:
    """The bar is to be `factor` times faster than the peer."""
    bar = f"{factor:g}× faster" if factor > 1 else f"within {1 / factor:.2g}×"
    if factor == 1:
        bar = "no slower"
    if peer is None:
        return work, duration(own), f"{name}: not run", bar, None
    ratio = peer[key] / own
    outcome = f"{ratio:.3g}× faster" if ratio >= 1 else f"{1 / ratio:.3g}× slower"
    return work, f"{duration(own)} ({outcome})", f"{name}: {duration(peer[key])}", bar, ratio >= factor


def code_rows(models: dict[int, Path], scratch: Path, slow_peers: bool) -> Iterator[Row]:
    size, path = nearest(models, MEDIUM)
    sbml = scratch / "medium.xml"
    derive.save(derive.convert(derive.load(path), to="sbml"), sbml)
    own, lambdify, runner = ours("generate", path), measured("lambdify", path), measured("roadrunner", sbml)
    work = f"File to rhs and Jacobian, {size:,} reactions"
    yield versus(work, own["seconds"], "lambdify with cse", lambdify, "seconds", 10)
    yield versus(work, own["seconds"], "libRoadRunner", runner, "seconds", 10)
    work = f"One rhs call, {size:,} reactions"
    yield versus(work, own["call"], "lambdify", lambdify, "call", 15)
    yield versus(work, own["call"], "libRoadRunner", runner, "call", 1 / 1.5)

    size, path = nearest(models, SMALL)
    own, lambdify = ours("generate", path), measured("lambdify", path, 3)
    yield versus(f"One rhs call, {size:,} reactions", own["call"], "lambdify", lambdify, "call", 1)

    size, path = nearest(models, LARGE)
    own, peer = ours("conservation", path), measured("nullspace", path) if slow_peers else None
    work = f"File to conservation laws, {size:,} reactions"
    yield versus(work, own["seconds"], "dense `Matrix` and its `nullspace`", peer, "seconds", 30)
    alone = duration(ours("sparse_nullspace", path, 1)["seconds"])
    yield work, duration(own["seconds"]), f"`SparseMatrix.nullspace` alone: {alone}", "", None
    own = ours("generate", path, 1)
    figures = f"{duration(own['seconds'])}, {own['megabytes']:.0f} MB"
    yield f"File to code, {size:,} reactions", figures, "", "under 1 GB", own["megabytes"] < 1000


def scaling_rows(scratch: Path) -> Iterator[Row]:
    sizes = (5_000, 50_000)
    for task, work in (("generate", "code"), ("conservation", "conservation laws")):
        few, many = (ours(task, written(scratch, size, ".rxn"), 1) for size in sizes)
        time, memory = many["seconds"] / few["seconds"], many["megabytes"] / few["megabytes"]
        yield (
            f"`.rxn` to {work}, {sizes[1]:,} reactions",
            f"{duration(many['seconds'])}, {many['megabytes']:.0f} MB ({time:.3g}×, {memory:.2g}×)",
            f"{sizes[0]:,} reactions: {duration(few['seconds'])}, {few['megabytes']:.0f} MB",
            "at most 12× each",
            max(time, memory) <= 12,
        )


def algebra_rows() -> Iterator[Row]:
    """These have no bar. They show what the code of our own buys over SymPy's."""
    for name, make_job in JOBS.items():
        job, times = make_job(), ours("algebra", name)
        work, own, peer, _, _ = versus(job.work, times["seconds"], job.peer, times, "peer", 1)
        yield work, own, peer, "", None


def report_rows() -> Iterator[Row]:
    own, bare = ours("report", HERE.parent / "examples" / "plants.rxn", 5), ours("sympy", repeats=5)
    ratio = own["seconds"] / bare["seconds"]
    yield (
        "The plants report as LaTeX, with start-up",
        f"{duration(own['seconds'])} ({ratio:.2g}×), {own['megabytes']:.0f} MB",
        f"`import sympy`: {duration(bare['seconds'])}",
        "at most 6×, under 200 MB",
        ratio <= 6 and own["megabytes"] < 200,
    )


def written(scratch: Path, size: int, ending: str) -> Path:
    path = scratch / f"generated{size}{ending}"
    path.write_text(network(size, ending))
    return path


def nearest(models: dict[int, Path], wanted: int) -> tuple[int, Path]:
    return min(models.items(), key=lambda item: abs(log((item[0] + 1) / wanted)))


def by_size(folder: Path) -> dict[int, Path]:
    paths = sorted(path for path in folder.iterdir() if path.suffix in (".net", ".rxn", ".xml", ".sbml"))
    return {len(derive.load(path).reactions): path for path in paths} or sys.exit(f"{folder} holds no model.")


def setting() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    chip = next(
        (line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine()
    )
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    names = [name for name in ("SymPy", "NumPy", "SciPy", "libRoadRunner") if name.lower() in installed]
    versions = ", ".join(f"{name} {installed[name.lower()]}" for name in names)
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{chip}, {os.cpu_count()} cores; {system}, {versions}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument(
        "--no-slow-peers", action="store_true", help="skip the dense Matrix, which takes minutes"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if options.folder:
            models = by_size(options.folder)
        else:
            models = {size: written(scratch, size, ".net") for size in SIZES}
        print("| Work | derive | Beside | Bar | Met |\n|---|---|---|---|---|")
        rows = chain(
            code_rows(models, scratch, not options.no_slow_peers),
            scaling_rows(scratch),
            algebra_rows(),
            report_rows(),
        )
        verdicts = []
        for *cells, met in rows:
            verdicts.append({True: "yes", False: "**no**", None: ""}[met])
            print("|", " | ".join([*cells, verdicts[-1]]), "|", flush=True)
    print(f"\n{setting()}")
    return int("**no**" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
