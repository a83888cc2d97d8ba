"""Time limits that work on every platform and in every thread, and parts of a document that fail alone.

A watchdog thread raises an exception inside the working thread. That needs no signals and no child
process, so a notebook or a thread pool is served alike and Ctrl-C has nothing to leave behind. It cannot
interrupt a single long call into compiled code; the size limits of the readers and of the algebra keep
those short. It rests on two details of CPython: `PyThreadState_SetAsyncExc`, and the name of the frame
that imports a module.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from derive._errors import DeriveError, OutOfTime, TooLarge, Unanswered

T = TypeVar("T")

_REPEAT = 0.1  # seconds between interruptions, should a library swallow one


class TimeIsUp(BaseException):
    """Interrupts the work. It is no Exception, so that `except Exception` in a library lets it through."""


class NotTried(OutOfTime):
    """The work would only repeat an analysis that has run out of time."""


class Fault(Unanswered):
    """One part of a document broke down. The other parts are still worth having."""


def wants_traceback() -> bool:
    """Return whether the user has asked to see where a fault in derive lies."""
    return bool(os.environ.get("DERIVE_TRACEBACK"))


def contained(seconds: float | None, work: Callable[[], T], what: str) -> T:
    """Do one part of a document `within` its time, and raise Fault in place of an unforeseen exception."""
    try:
        return within(seconds, work, what)
    except RecursionError:
        raise too_deep() from None
    except DeriveError:
        raise
    except Exception as error:
        if wants_traceback():
            raise
        problem = f"It could not finish ({type(error).__name__}: {str(error)[:200]})."
        raise Fault(problem, "That is a fault in derive; please report it with the model.") from error


def require_in_time(needs: Iterable[str], refusals: Mapping[str, Unanswered]) -> None:
    """Raise NotTried if one of the analyses in `needs` is among the refusals for lack of time."""
    for need in needs:
        if isinstance(refusals.get(need), OutOfTime):
            raise NotTried(f"It builds on `{need}`, which ran out of time.")


def too_deep(remedy: str = "") -> TooLarge:
    """Return the refusal that stands for a RecursionError."""
    return TooLarge(
        "A formula nests too deeply to work with: the limit is Python's depth of recursion.", remedy
    )


def within(seconds: float | None, work: Callable[[], T], what: str = "The analysis") -> T:
    """Do `work`, or raise OutOfTime after `seconds`. Limits nest, and each stops only its own work."""
    if seconds is None:
        return work()
    watchdog = _Watchdog(seconds)
    try:
        try:
            watchdog.start()
            return work()
        finally:
            watchdog.dismiss()
    except watchdog.signal:
        watchdog.dismiss()
        raise OutOfTime(
            f"{what} ran out of time after {seconds:.3g} s.",
            "Allow more with --timeout (timeout= in Python).",
        ) from None


class _Watchdog(threading.Thread):
    def __init__(self, seconds: float) -> None:
        super().__init__(daemon=True)
        # A class of its own, so that an inner limit does not catch the interruption of an outer one.
        self.signal: type[TimeIsUp] = type("TimeIsUp", (TimeIsUp,), {})
        self._seconds = min(seconds, threading.TIMEOUT_MAX)
        self._worker = threading.get_ident()
        self._outer_imports = _imports_under_way(self._worker)
        self._dismissed = False
        self._sleep = threading.Lock()  # a bare lock, as an interruption can wedge an Event
        self._sleep.acquire()

    def run(self) -> None:
        wait = self._seconds
        while not self._sleep.acquire(timeout=wait) and not self._dismissed:
            wait = _REPEAT
            # An interrupted import would leave a library half loaded for good.
            if _imports_under_way(self._worker) <= self._outer_imports:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self._worker), ctypes.py_object(self.signal)
                )

    def dismiss(self) -> None:
        """Stop watching. Once this returns, no interruption is on its way."""
        self._dismissed = True
        if self._sleep.locked():
            self._sleep.release()
        if self.is_alive():
            self.join()


def _imports_under_way(thread: int) -> int:
    """Return how many imports the thread is in the middle of."""
    frame = sys._current_frames().get(thread)
    count = 0
    while frame is not None:
        if frame.f_code.co_name == "_find_and_load":
            count += 1
        frame = frame.f_back
    return count
