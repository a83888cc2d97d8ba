"""What surrounds every public call: refusals for Python's own limits, and the process left as it was."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mpmath
from sympy.core.parameters import global_parameters

from derive._algebra.monotonic import bounded_sign_search
from derive._budget import out_of_memory, system_failure, too_deep
from derive._numerics.evaluate import precise


class _Precisions:
    """Restores the precision of mpmath's shared contexts when the last of some overlapping calls ends.

    SymPy and mpmath raise it for a moment, and then put back what they found. That goes wrong when two
    threads do so at once, or when a time limit strikes just then.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._calls = 0
        self._found = [(context, context.prec) for context in (mpmath.mp, precise)]

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._found = [(context, context.prec) for context, _ in self._found]
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            for context, bits in self._found:
                if not self._calls and context.prec != bits:
                    context.prec = bits


_precisions = _Precisions()


@contextmanager
def guarded() -> Iterator[None]:
    """Turn a lack of stack, memory or disk into an error; undo what threads and time limits leave changed."""
    flags = dict(vars(global_parameters))  # SymPy has a set of them for each thread
    try:
        with _precisions, bounded_sign_search():
            yield
    except RecursionError:
        raise too_deep("Simplify the rates.") from None
    except MemoryError:
        raise out_of_memory() from None
    except OSError as error:
        raise system_failure(error) from None
    finally:
        for name, value in flags.items():
            setattr(global_parameters, name, value)
