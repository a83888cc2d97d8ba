"""The solutions of a chain's equations where its parameters have values."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp

from derive._algebra.chains import Chain
from derive._algebra.chains.chain import symbols_reached
from derive._algebra.chains.exact import NotRational, RationalChain
from derive._codegen import numeric_function
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import symbols_in
from derive._numerics.evaluate import (
    ARBITRARY_FUNCTIONS,
    Evaluation,
    Number,
    Values,
    float_value,
    precise,
    real_value,
    replace_undefined_functions,
)
from derive._numerics.integration import root_near
from derive._numerics.roots import newton, real_polynomial_roots, root_between

Roots = dict[sp.Symbol, Number]

_DECADES = 12  # on each side of 1, searched for changes of sign
_GRID = 1500  # points on them
_NUDGE = 1 + precise.mpf(10) ** -12  # of a root, which must make its residual far larger


def chain_roots(chain: Chain, values: Values) -> list[Roots]:
    """Return the real values of the unknowns that `values` lacks, with no density negative among them.

    All are found where one rational equation after another has one unknown. Others are searched for.
    """
    unknowns = [x for x in chain.unknowns if x not in values]
    return _roots(chain, list(chain.equations), unknowns, values)


def _roots(chain: Chain, equations: list[sp.Expr], unknowns: list[sp.Symbol], values: Values) -> list[Roots]:
    if not equations:
        return [{}]
    for equation in equations:
        present = [x for x in chain.unknowns_in(equation) if x in unknowns]
        if len(present) == 1:
            (x,) = present
            others = [other for other in equations if other != equation], [y for y in unknowns if y != x]
            return [
                {x: root, **further}
                for root in _roots_in_one(chain, equation, x, values)
                for further in _roots(chain, *others, {**values, x: root})
            ]
    if len(equations) != len(unknowns):
        return []
    return _from_many_starts(chain, equations, unknowns, values)


def _roots_in_one(chain: Chain, equation: sp.Expr, x: sp.Symbol, values: Values) -> list[Number]:
    def height(at: Number) -> Number | None:
        return real_value(equation, {**values, **chain.links, x: at})

    def is_root(at: Number) -> bool:
        """Rounding can leave a factor that should have cancelled, or change a sign."""
        here, beside = height(at), height(at * _NUDGE)
        return here is not None and beside is not None and abs(here) <= 1e-6 * abs(beside)

    try:
        polynomial = RationalChain(chain, x, values).rising_coefficients(equation)
    except NotRational:
        brackets = _changes_of_sign(chain, equation, x, values)
        roots = [root_between(height, *map(precise.mpf, bracket)) for bracket in brackets]
        return [root for root in roots if root is not None and is_root(root)]
    real = real_polynomial_roots(polynomial) if len(polynomial) > 1 else []
    return [root for root in real if (root > 0 or not x.is_nonnegative) and is_root(root)]


def _changes_of_sign(chain: Chain, equation: sp.Expr, x: sp.Symbol, values: Values) -> list[Any]:
    """Return the neighbours of a grid between which the equation changes its sign, but not by a pole."""
    import numpy as np

    grid = np.logspace(-_DECADES, _DECADES, _GRID)
    if not x.is_nonnegative:
        grid = np.concatenate([-grid[::-1], grid])
    try:
        (heights,) = np.broadcast_to(_in_floats(chain, [equation], [x], values)([grid]), (1, len(grid)))
    except NotApplicable:
        return []
    with np.errstate(all="ignore"):
        steps = np.sign(np.diff(heights))
        changes = np.flatnonzero(np.sign(heights[1:-2]) * np.sign(heights[2:-1]) < 0) + 1
    # Across a pole the heights step against the way that they go on both sides of it.
    crossings = [i for i in changes if steps[i] in (steps[i - 1], steps[i + 1])]
    return [(grid[i], grid[i + 1]) for i in crossings[: Effort.ORDER]]


def _from_many_starts(
    chain: Chain, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], values: Values
) -> list[Roots]:
    """Return the first root that seeded starts lead to, in the logarithms of the densities."""
    import numpy as np

    is_density = np.array([bool(x.is_nonnegative) for x in unknowns])

    def point_at(coordinates: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.where(is_density, np.exp(coordinates.T), coordinates.T).T

    def residuals(*point: Number) -> list[Number]:
        at = Evaluation({**values, **chain.links, **dict(zip(unknowns, point, strict=True))})
        return [at.of(equation) for equation in equations]

    draw = random.Random(0)
    with suppress(NotApplicable):
        function = _in_floats(chain, equations, unknowns, values)
        for _ in range(Effort.EXHAUSTIVE):
            with suppress(ArithmeticError):
                start = np.array([draw.gauss(-1, 1) for _ in unknowns])
                rough = point_at(root_near(lambda u: function(list(point_at(u))), start))
                root = newton(residuals, list(rough)) if _is_in_range(rough) else None
                if root is not None and _is_in_range(root):
                    return [dict(zip(unknowns, root, strict=True))]
    return []


def _is_in_range(point: Sequence[Any]) -> bool:
    """Beyond it a search is running off to infinity, or to another face."""
    return all(10.0**-_DECADES < abs(coordinate) < 10.0**_DECADES for coordinate in point)


def _in_floats(
    chain: Chain, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], values: Values
) -> Callable[[Sequence[Any]], Any]:
    """Return the equations as a function of a number, or an array, for each unknown."""
    import numpy as np

    reached = symbols_reached(equations, chain.links)
    has_any_form = ARBITRARY_FUNCTIONS in values
    links = {name: _compiled(link, has_any_form) for name, link in chain.links.items() if name in reached}
    ends = [_compiled(equation, has_any_form) for equation in equations]
    constants = {p: float_value(p, values) for p in reached - {*links, *unknowns}}

    def function(point: Sequence[Any]) -> Any:
        known = constants | dict(zip(unknowns, point, strict=True))
        for name, link in links.items():
            known[name] = link(known)
        return np.array([end(known) for end in ends])

    return function


@lru_cache(maxsize=1024)
def _compiled(formula: sp.Expr, has_any_form: bool) -> Callable[[dict[sp.Symbol, Any]], Any]:
    arguments = symbols_in(formula)
    function = numeric_function(replace_undefined_functions(formula) if has_any_form else formula, arguments)
    return lambda known: function(*(known[symbol] for symbol in arguments))
