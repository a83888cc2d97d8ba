"""Time limits hold for every step, and neither they nor threads leave anything changed in the process."""

import gc
import random
import sys
import threading
import time
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy.core.parameters import global_parameters

import derive
from derive import _api, _writers
from derive._api import running
from derive._api.guard import guarded
from derive._budget import detached, has_detached_work, within
from derive._cli import clock, main
from derive._errors import OutOfTime
from derive._numerics.evaluate import precise
from derive._numerics.integration import without_warnings
from tests.support import EXAMPLES, example

PLANTS = EXAMPLES / "plants.rxn"


def forever(*_, **__):
    while True:
        pass


def state():
    return {
        "warnings": (list(warnings.filters), warnings.showwarning),
        "NumPy": (np.geterr(), np.random.get_state()[1].tobytes()),
        "precision": (mpmath.mp.prec, precise.prec, flint.ctx.prec),
        "SymPy": dict(vars(global_parameters)),
        "Python": (sys.getrecursionlimit(), gc.isenabled(), gc.get_threshold(), random.getstate()),
        "hook": sys.unraisablehook,
    }


@pytest.mark.parametrize(
    ("module", "step", "words"),
    [(_api, "read_file", "Reading"), (running, "override", "options"), (_writers, "in_pieces", "Writing")],
)
@pytest.mark.parametrize("to_file", [False, True])
def test_every_step_of_a_command_keeps_to_the_time(
    capsys, monkeypatch, tmp_path, module, step, words, to_file
):
    main(["odes", str(PLANTS)])  # so that everything is loaded
    monkeypatch.setattr(module, step, forever)
    monkeypatch.setattr(clock, "LEAST_TIME", 0.01)
    monkeypatch.setattr(running, "LEAST_TIME", 0.01)
    output = ["-o", str(tmp_path / "x.tex")] if to_file else []
    with pytest.raises(SystemExit, match="1"):
        main(["odes", str(PLANTS), "--timeout", "0.05", *output])
    assert "ran out of time after 0.05 s" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_reading_from_python_takes_a_time_limit(monkeypatch):
    assert derive.load(PLANTS, timeout=0).species == derive.parse(PLANTS.read_text(), timeout=600).species
    with pytest.raises(derive.DeriveError, match="timeout cannot be"):
        derive.load(PLANTS, timeout="soon")
    monkeypatch.setattr(_api, "read_text", forever)
    with pytest.raises(OutOfTime, match="Reading"):
        derive.parse("A -> B @ k", timeout=0.01)


def test_a_long_call_into_compiled_code_is_left_behind():
    stuck = threading.Lock()

    def work():
        stuck.acquire()
        stuck.acquire()  # one call, which no interruption reaches
        forever()

    try:
        with pytest.raises(OutOfTime):
            within(0.05, lambda: detached(work))
        assert has_detached_work()
    finally:
        while not stuck.locked():
            time.sleep(0.01)
        stuck.release()
    while has_detached_work():
        time.sleep(0.01)
    assert detached(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        detached(lambda: 1 / 0)


def test_a_context_manager_is_not_interrupted_as_it_enters_or_exits():
    events = []

    @contextmanager
    def slow():
        time.sleep(0.05)
        events.append("entered")
        yield

    def work():
        with slow():
            forever()

    with pytest.raises(OutOfTime):
        within(0.01, work)
    assert events == ["entered"]


def test_an_interruption_that_lands_in_a_callback_is_not_printed(monkeypatch):
    lost = []
    monkeypatch.setattr(sys, "unraisablehook", lost.append)

    def work():
        thing = set()
        reference = weakref.ref(thing, forever)
        del thing
        forever(reference)

    with pytest.raises(OutOfTime):
        within(0.02, work)
    assert not lost and sys.unraisablehook == lost.append


def test_what_interrupted_work_has_changed_is_put_back():
    def work():
        np.seterr(all="raise")
        mpmath.mp.prec = precise.prec = 999
        global_parameters.distribute = False
        forever()

    before = state()
    with pytest.raises(OutOfTime), guarded():
        within(0.02, work)
    assert state() == before


def test_warnings_are_dropped_in_one_thread_alone():
    def warn(words):
        warnings.warn(words, stacklevel=1)

    with pytest.warns(UserWarning) as heard, without_warnings(), ThreadPoolExecutor(1) as pool:
        warn("here")
        pool.submit(warn, "elsewhere").result()
    assert [str(warning.message) for warning in heard] == ["elsewhere"]


def test_threads_and_short_time_limits():
    commands = [derive.simulate, derive.equilibria, derive.logistic, derive.reduce]

    def attempt(seed):
        draw = random.Random(seed)
        with suppress(OutOfTime):
            commands[seed % 4](example("meadow"), timeout=10 ** draw.uniform(-3, -1))

    for command in commands:
        command(example("meadow"))  # libraries add filters of their own as they are loaded
    before, want = state(), derive.logistic(example("meadow")).K
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(attempt, range(40)))
    assert state() == before
    assert sp.simplify(derive.logistic(example("meadow")).K - want) == 0
