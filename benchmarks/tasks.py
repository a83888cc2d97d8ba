"""One measurement, printed as JSON: `python benchmarks/tasks.py TASK FILE`.

Times are CPU times. The tasks on networks import their libraries before the clock starts. SymPy reads no
model file, so its tasks get the model from derive, also before the clock starts.
"""

from __future__ import annotations

import gc
import json
import resource
import sys
import tempfile
import timeit
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from time import process_time
from types import ModuleType

Measure = dict[str, float]


def one_call(function: Callable[[], object]) -> float:
    timer = timeit.Timer(function, timer=process_time)
    count = max(1, timer.autorange()[0] // 20)
    return min(timer.repeat(50, count)) / count


def warmed() -> ModuleType:
    """derive, with the modules that it would import on first use."""
    for name in ("_readers.net", "_readers.rxn", "_analyses.code", "_analyses.conservation"):
        import_module(f"derive.{name}")
    for name in ("numpy", "scipy.sparse", "jinja2"):
        import_module(name)
    return import_module("derive")


def generate(path: str) -> Measure:
    derive, module = warmed(), ModuleType("model")
    start = process_time()
    exec(derive.code(derive.load(path)).source, module.__dict__)
    p = module.parameters()
    y = module.initial(p) + 1
    module.rhs(0.0, y, p), module.jacobian(0.0, y, p)
    seconds, rhs = process_time() - start, module.rhs
    return {"seconds": seconds, "call": one_call(lambda: rhs(0.0, y, p))}


def lambdify(path: str) -> Measure:
    """The Jacobian is differentiated rate by rate, without its zeros: `Matrix.jacobian` is far slower."""
    import numpy as np
    import sympy as sp

    from derive._model import net_change, rate, right_hand_sides

    model = warmed().load(path)
    start = process_time()
    equations, species = list(right_hand_sides(model).values()), set(model.species)
    terms = defaultdict(list)
    for reaction in model.reactions:
        speed = rate(model, reaction)
        for by in speed.free_symbols & species:
            slope = speed.diff(by)
            for x, count in net_change(reaction).items():
                terms[x, by].append(count * slope)
    entries = [sp.Add(*parts) for parts in terms.values()]
    arguments = [model._time, model.species, model.parameters]
    rhs = sp.lambdify(arguments, equations, cse=True)
    sp.lambdify(arguments, entries, cse=True)
    seconds = process_time() - start
    y, p = np.ones(len(model.species)), np.ones(len(model.parameters))
    return {"seconds": seconds, "call": one_call(lambda: np.array(rhs(0.0, y, p)))}


def roadrunner(path: str) -> Measure:
    import roadrunner

    start = process_time()
    runner = roadrunner.RoadRunner(path)
    return {"seconds": process_time() - start, "call": one_call(runner.getRatesOfChange)}


def conservation(path: str) -> Measure:
    derive = warmed()
    start = process_time()
    laws = derive.conservation(derive.load(path)).laws
    return {"seconds": process_time() - start, "laws": len(laws)}


def nullspace(path: str, dense: bool = True) -> Measure:
    """Nearly all the time of a dense matrix goes into filling it."""
    import sympy as sp

    from derive._model import net_change

    model = warmed().load(path)
    place = {x: column for column, x in enumerate(model.species)}
    entries = {(row, place[x]): n for row, r in enumerate(model.reactions) for x, n in net_change(r).items()}
    start = process_time()
    matrix = sp.SparseMatrix(len(model.reactions), len(place), entries)
    laws = (sp.Matrix(matrix) if dense else matrix).nullspace()
    return {"seconds": process_time() - start, "laws": len(laws)}


def sparse_nullspace(path: str) -> Measure:
    return nullspace(path, dense=False)


def report(path: str) -> Measure:
    """The whole process, as the command line runs it."""
    from derive._cli import main

    with tempfile.TemporaryDirectory() as folder:
        sys.argv[1:] = [path, "-o", str(Path(folder, "report.tex"))]
        main()
    return {"seconds": process_time()}


def clear_caches() -> None:
    """Empty every `lru_cache`: SymPy's and derive's."""
    for candidate in gc.get_objects():
        if isinstance(candidate, type(cache(len))):
            candidate.cache_clear()


def algebra(name: str) -> Measure:
    """One job of algebra.py, by derive and by SymPy. Each is timed at its second call, with empty caches."""
    from algebra import JOBS, agree

    job = JOBS[name]()
    if not agree(job.own(), job.sympy()):
        sys.exit("The two results differ.")
    own, peer = (
        timeit.timeit(work, setup=clear_caches, timer=process_time, number=1) for work in (job.own, job.sympy)
    )
    return {"seconds": own, "peer": peer}


def sympy(_: str) -> Measure:
    import_module("sympy")
    return {"seconds": process_time()}


def peak_megabytes() -> float:
    """Linux carries the peak that getrusage reports over from the parent process, but not its own figure."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    tasks = (
        generate,
        lambdify,
        roadrunner,
        conservation,
        nullspace,
        sparse_nullspace,
        report,
        algebra,
        sympy,
    )
    figures = {task.__name__: task for task in tasks}[sys.argv[1]](sys.argv[2])
    print(json.dumps(figures | {"megabytes": peak_megabytes()}))
