"""Loads generated source, and turns formulas into callables."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import accumulate
from types import ModuleType
from typing import Any

import sympy as sp

from derive._codegen.body import Body
from derive._codegen.names import Identifiers
from derive._errors import TooLarge

_PYTHON_BRACKETS = 200  # that Python's tokenizer allows inside one another


def loaded(source: str, name: str) -> ModuleType:
    """Run generated source. It holds only printed formulas, vetted identifiers and escaped text."""
    module = ModuleType(name)
    try:
        compiled = compile(source, f"<{name}>", "exec")
    except (SyntaxError, MemoryError, RecursionError) as reason:
        if isinstance(reason, SyntaxError) and _bracket_depth(source) <= _PYTHON_BRACKETS:
            raise
        problem = f"A formula nests too deeply for Python, which allows {_PYTHON_BRACKETS} levels at most."
        raise TooLarge(problem, "Simplify the rates.") from None
    exec(compiled, module.__dict__)
    return module


def _bracket_depth(source: str) -> int:
    steps = (1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", source))
    return max(accumulate(steps), default=0)


def numeric_function(formulas: Any, arguments: Sequence[sp.Basic]) -> Callable[..., Any]:
    """Return a NumPy function that takes one number or array for each of the arguments, in order.

    One formula gives an array of the arguments' broadcast shape. A sequence, nested sequence or matrix
    of formulas puts its own axes in front. Where a formula has no value the result is NaN, without a
    warning. An argument may be any part of a formula, such as a delayed value. Raises NotApplicable
    if a formula holds an unspecified function, or a symbol that is no argument.
    """
    import numpy as np

    layout = np.array(formulas.tolist() if isinstance(formulas, sp.MatrixBase) else formulas, dtype=object)
    flat = [sp.sympify(formula, strict=True) for formula in layout.flat]
    inner = loaded(_source(flat, arguments), "formulas").function

    def function(*values: Any) -> Any:
        if all(isinstance(value, float) for value in values):  # as an integrator calls it, very many times
            with np.errstate(all="ignore"):
                return _as_floats(np.array(inner(*np.array(values)))).reshape(layout.shape)[()]
        arrays = [np.asarray(v, dtype=complex if np.iscomplexobj(v) else float)[()] for v in values]
        with np.errstate(all="ignore"):
            rows = inner(*arrays)
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        if shape:  # a row that holds no array is a single number
            rows = [row if np.shape(row) == shape else np.full(shape, row) for row in rows]
        stacked = np.array(rows)
        return _as_floats(stacked).reshape(layout.shape + shape)[()]

    return function


def _as_floats(array: Any) -> Any:
    """Return an array of whole numbers in floats, and any other as it is."""
    return array.astype(float) if array.dtype.kind in "iO" else array


def _source(formulas: Sequence[sp.Basic], arguments: Sequence[sp.Basic]) -> str:
    """Return a module whose `function` gives the list of the formulas' values."""
    names = Identifiers(arguments)
    latest = {argument: place for place, argument in enumerate(arguments)}  # one may be given twice
    signature = [names.of[a] if latest[a] == place else names.fresh("_") for place, a in enumerate(arguments)]
    body = Body(names, formulas)
    results = [body.text(formula) for formula in formulas]
    lines = [
        "import numpy as np",
        *(f"from scipy import {module}" for module in sorted(body.modules)),
        f"def function({', '.join(signature)}):",
        *(f"    {line}" for line in body.lines),
        f"    return [{', '.join(results)}]",
    ]
    return "\n".join(lines)
