"""The functions of the formula language."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from derive._syntax.extremes import Max, Min

TRIGONOMETRIC = ("sin", "cos", "tan", "sec", "csc", "cot")
_AS_IN_SYMPY = (
    *TRIGONOMETRIC,
    *(f"a{name}" for name in TRIGONOMETRIC),
    *(f"{name}h" for name in TRIGONOMETRIC),
    *(f"a{name}h" for name in TRIGONOMETRIC),
    *("exp", "sqrt", "sign", "floor", "factorial", "erf", "erfc", "erfi"),
)
_ANY_NUMBER = 1000  # of arguments; more than a formula has in practice


def _piecewise(*arguments: sp.Basic) -> sp.Expr:
    """piecewise(value, condition, …, otherwise)"""
    return sp.Piecewise(*zip(arguments[::2], (*arguments[1::2], sp.true), strict=False))


def _inverse(
    function: Callable[..., sp.Expr], of_reciprocal: Callable[..., sp.Expr]
) -> Callable[..., sp.Expr]:
    """asec(2.3) as acos(1/2.3), since SymPy cannot tell that the first is real."""
    return lambda x: of_reciprocal(1 / x) if x.is_number and x != 0 else function(x)


# name: (constructor, fewest arguments, most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int, int]] = {
    **{name: (getattr(sp, name), 1, 1) for name in _AS_IN_SYMPY},
    "asec": (_inverse(sp.asec, sp.acos), 1, 1),
    "acsc": (_inverse(sp.acsc, sp.asin), 1, 1),
    "log": (sp.log, 1, 2),
    "ln": (sp.log, 1, 1),
    "log10": (lambda x: sp.log(x, 10), 1, 1),
    "abs": (sp.Abs, 1, 1),
    "ceil": (sp.ceiling, 1, 1),
    "min": (Min, 1, _ANY_NUMBER),
    "max": (Max, 1, _ANY_NUMBER),
    "atan2": (sp.atan2, 2, 2),
    "arcsin": (sp.asin, 1, 1),
    "arccos": (sp.acos, 1, 1),
    "arctan": (sp.atan, 1, 1),
    "lambertw": (sp.LambertW, 1, 1),
    "piecewise": (_piecewise, 2, _ANY_NUMBER),
}

# How the language spells the SymPy functions whose names differ.
SPELLING = {"Abs": "abs", "ceiling": "ceil", "Min": "min", "Max": "max", "LambertW": "lambertw"}

# name: (fewest arguments, most arguments, how to write it)
LAWS: dict[str, tuple[int, int, str]] = {
    "Bernoulli": (1, 1, "Bernoulli(p)"),
    "Binomial": (2, 2, "Binomial(n, p)"),
    "Poisson": (1, 1, "Poisson(mean)"),
    "Geometric": (1, 1, "Geometric(p)"),
    "NegativeBinomial": (2, 2, "NegativeBinomial(k, p)"),
    "Multinomial": (2, _ANY_NUMBER, "Multinomial(n, p1, p2, ...)"),
    "Normal": (2, 2, "Normal(mean, standard_deviation)"),
    "LogNormal": (2, 2, "LogNormal(mean_of_log, standard_deviation_of_log)"),
    "Gamma": (2, 2, "Gamma(shape, scale)"),
    "Beta": (2, 2, "Beta(a, b)"),
    "Uniform": (2, 2, "Uniform(low, high)"),
}
