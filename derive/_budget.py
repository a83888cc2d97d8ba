"""Time limits that work on every platform and in every thread, and parts of a document that fail alone.

A watchdog thread raises an exception inside the working thread. That needs no signals and no child
process, so a notebook or a thread pool is served alike and Ctrl-C has nothing to leave behind. It cannot
interrupt a single long call into compiled code: the size limits of the readers and of the algebra keep
those short, and `detached` leaves behind one that they cannot. It rests on two details of CPython:
`PyThreadState_SetAsyncExc`, and the names of the frames that import a module.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from contextvars import copy_context
from types import FrameType
from typing import TYPE_CHECKING, Any, TypeVar

from derive._errors import DeriveError, OutOfTime, TooLarge, Unanswered

if TYPE_CHECKING:
    from subprocess import Popen

T = TypeVar("T")

LEAST_TIME = 2.0  # seconds for a step before or after the analyses, lest a short limit give no report

_DETACHED = "derive: long call"  # the name of a thread
_REPEAT = 0.1  # seconds between interruptions, should a library swallow one
_SOON = 0.002  # seconds until the next look at a thread that must not be interrupted where it is

# An interrupted import leaves a library half loaded for good, and an interrupted context manager leaves its
# setting changed or its lock held. An exception in a finaliser is lost.
_UNINTERRUPTIBLE = frozenset(
    {"_find_and_load", "exec_module", "__enter__", "__exit__", "__del__", "_report_unless_late"}
)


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
    except MemoryError:
        raise out_of_memory() from None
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


def out_of_memory() -> TooLarge:
    """Return the refusal that stands for a MemoryError."""
    return TooLarge(
        "The work needs more memory than this process may have.",
        "Ask for less, such as fewer --points or --runs; reduce the model; or allow more memory.",
    )


def system_failure(error: OSError) -> DeriveError:
    """Return the error that stands for an OSError, as from a library that cannot write its cache."""
    where = f" ({error.filename})" if error.filename else ""
    return DeriveError(
        f"A file cannot be read or written: {str(error.strerror or error).rstrip('.')}{where}.",
        "Check the free space and the permissions there.",
    )


def within(
    seconds: float | None,
    work: Callable[[], T],
    what: str = "The analysis",
    *,
    spent: float = 0.0,
    least: float = 0.0,
) -> T:
    """Do `work`, or raise OutOfTime after `seconds`, of which some may be `spent` already.

    The work has `least` seconds in any case. Limits nest, and each stops only its own work.
    """
    if seconds is None:
        return work()
    watchdog = _Watchdog(max(seconds - spent, least))
    try:
        with watchdog:
            # NumPy's error state is a context variable, so what becomes of it stays in the copy.
            return copy_context().run(work)
    except watchdog.signal:
        watchdog.dismiss()
    # Raised out here, the refusal does not keep the interrupted frames and their memory alive.
    raise OutOfTime(
        f"{what} ran out of time after {seconds:.3g} s.", "Allow more with --timeout (timeout= in Python)."
    )


def detached(work: Callable[[], T]) -> T:
    """Do work that makes long calls into compiled code, such that a time limit or Ctrl-C need not wait.

    It runs in a thread of its own. If the caller is interrupted, that thread ends once its present call
    returns, and Python waits for that before it exits. The compiled code must release the interpreter's
    lock, as LAPACK and SuperLU do.
    """
    outcome: dict[str, Any] = {}
    watchdog = _Watchdog(threading.TIMEOUT_MAX)
    running = threading.Lock()

    def attend() -> None:
        try:
            with watchdog:
                outcome["value"] = work()
        except BaseException as error:
            outcome["error"] = error
        finally:
            running.release()

    running.acquire()
    try:
        threading.Thread(target=copy_context().run, args=(attend,), name=_DETACHED, daemon=False).start()
        while not running.acquire(timeout=_REPEAT):  # a thread that waits without end is not interrupted
            pass
    finally:
        watchdog.wake()
    if "error" in outcome:
        raise outcome.pop("error")
    return outcome.pop("value")


def has_detached_work() -> bool:
    """Return whether any work of `detached` is still running."""
    return any(thread.name == _DETACHED for thread in threading.enumerate())


def output_of(child: Popen[bytes]) -> bytes:
    """Wait for a child process, and return what it printed. A time limit or Ctrl-C ends it."""
    from subprocess import TimeoutExpired

    try:
        while True:
            with suppress(TimeoutExpired):
                return child.communicate(timeout=_REPEAT)[0]
    finally:
        child.kill()


class _Watchdog:
    """Interrupts the body of a `with` statement once the time is up, or once it is woken."""

    def __init__(self, seconds: float) -> None:
        # A class of its own, so that an inner limit does not catch the interruption of an outer one.
        self.signal: type[TimeIsUp] = type("TimeIsUp", (TimeIsUp,), {})
        self._seconds = min(seconds, threading.TIMEOUT_MAX)
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._worker = 0
        self._frame: FrameType | None = None  # that holds the `with` statement, for as long as it runs
        self._sleep = threading.Lock()  # a bare lock, as an interruption can wedge an Event
        self._sleep.acquire()

    def __enter__(self) -> None:
        self._worker, self._frame = threading.get_ident(), sys._getframe(1)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def wake(self) -> None:
        with suppress(RuntimeError):  # it is awake already
            self._sleep.release()

    def dismiss(self) -> None:
        """Stop watching. Once this returns, no interruption is on its way."""
        self._frame = None
        self.wake()
        if self._thread.is_alive():
            self._thread.join()

    def _watch(self) -> None:
        self._sleep.acquire(timeout=self._seconds)
        if self._frame is None:
            return
        with _lost_interruptions:
            while self._frame is not None:
                self._sleep.acquire(timeout=_REPEAT if self._interrupt() else _SOON)

    def _interrupt(self) -> bool:
        """Raise the signal in the worker if it is safe to do so just now, and return whether it was."""
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
        arguments = ctypes.c_ulong(self._worker), ctypes.py_object(self.signal)
        frame = innermost = sys._current_frames().get(self._worker)
        while frame is not None and frame is not self._frame:
            if frame.f_code.co_name in _UNINTERRUPTIBLE:
                return False
            frame = frame.f_back
        if frame is None:  # the statement has ended
            self._frame = None
            return False
        if sys._current_frames().get(self._worker) is not innermost:  # it has run on meanwhile
            return False
        raise_in(*arguments)
        return True


class _LostInterruptions:
    """Keeps Python from printing an interruption that lands in a callback, as of a weak reference.

    The hook is in place only while a watchdog is interrupting, which then tries again.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watchdogs = 0
        self._usual_hook = sys.unraisablehook

    def __enter__(self) -> None:
        with self._lock:
            if not self._watchdogs and sys.unraisablehook != self._report_unless_late:
                self._usual_hook, sys.unraisablehook = sys.unraisablehook, self._report_unless_late
            self._watchdogs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._watchdogs -= 1
            if not self._watchdogs and sys.unraisablehook == self._report_unless_late:
                sys.unraisablehook = self._usual_hook

    def _report_unless_late(self, lost: Any) -> None:
        if not issubclass(lost.exc_type, TimeIsUp):
            self._usual_hook(lost)


_lost_interruptions = _LostInterruptions()
