"""The process of the command line: settings that save about a third of a short run, and how it ends.

The settings are made only if the process is the command line's own. None of them changes a result.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from typing import Any, NoReturn, TextIO

from derive._budget import has_detached_work

# New objects between two collections. Loading SymPy and SciPy makes a quarter of a million, which all stay.
_FIRST_COLLECTION = 500_000
_LATER_COLLECTIONS = 50_000  # formulas are many small objects, and few of them are garbage

# SciPy's solvers import the first three, which derive never calls. Lark imports the last if it is installed,
# and uses it only to build its tables.
_SELDOM_USED = frozenset({"numpy.f2py", "numpy.testing", "scipy.spatial", "interegular"})


def tune(*, large_matrices: bool) -> None:
    """Make the settings, before SymPy and NumPy are imported."""
    gc.set_threshold(_FIRST_COLLECTION)
    gc.callbacks.append(_collect_more_often)
    atexit.register(gc.freeze)  # the system frees the memory at once, so the last collection is skipped
    sys.meta_path.insert(0, _LoadOnFirstUse())
    if not large_matrices and "OMP_NUM_THREADS" not in os.environ:
        # NumPy and SciPy each start a thread for every core, which spins while it waits for work.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def settle(stream: TextIO | None) -> None:
    """Flush a stream, or else close it, lest Python try again at exit and complain."""
    if stream is None or stream.closed:
        return
    try:
        stream.flush()
    except OSError:
        with suppress(OSError):
            stream.close()


def end(status: int) -> NoReturn:
    """Exit, without waiting for a long call into compiled code that a time limit has left behind."""
    if _is_tuned() and has_detached_work():
        settle(sys.stdout)
        settle(sys.stderr)
        os._exit(status)
    sys.exit(status)


def _is_tuned() -> bool:
    return _collect_more_often in gc.callbacks


def _collect_more_often(_phase: str, _details: dict[str, int]) -> None:
    gc.set_threshold(_LATER_COLLECTIONS)


class _LoadOnFirstUse:
    """Finds the seldom used modules as ever, but runs each only when one of its attributes is read."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in _SELDOM_USED:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and spec.loader is not None:
            spec.loader = LazyLoader(spec.loader)
        return spec
