"""Short forms of functions of the time t, in which each mode, such as exp(-k t), stays whole."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from derive._algebra.integrals import by_kernel
from derive._algebra.rational import factor, multiplied
from derive._algebra.simplify import is_clearly_shorter
from derive._algebra.tidy import is_arithmetic, tidy, with_parts
from derive._limits import Effort
from derive._syntax.size import size


def short(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """Return the formula tidied around its modes, none of which is repeated or turned into a quotient."""
    stand_ins: dict[sp.Expr, sp.Symbol] = {}
    masked = _masked(formula, t, stand_ins)
    modes = {stand_in: mode for mode, stand_in in stand_ins.items()}
    given = _restored(masked, modes)
    if size(masked) > Effort.SEARCH:
        return given
    forms = [tidy(form, [t, *modes]) for form in (masked, factor(masked))]
    forms = [form for form in forms if all(form.count(mode) <= masked.count(mode) for mode in modes)]
    best = min((_restored(form, modes) for form in forms), key=size, default=given)
    # At nearly equal length, a sum of modes is easier to read than nested brackets.
    return best if is_clearly_shorter(best, given, share=0.9) else given


def _masked(part: sp.Expr, t: sp.Symbol, stand_ins: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """Return the part with its constants tidied and a symbol for each mode, which is added to `stand_ins`."""
    if not part.has(t) or part.is_Symbol:
        return tidy(part)
    if is_arithmetic(part):
        operands = [_masked(operand, t, stand_ins) for operand in part.args]
        return multiplied(*operands) if part.is_Mul else part.func(*operands)
    if not isinstance(part, sp.Piecewise):
        part = part.func(*(tidy(u, [t]) if u.is_polynomial(t) else short(u, t) for u in part.args))
    return stand_ins.setdefault(part, sp.Symbol(f"mode {len(stand_ins):03}"))


def _restored(formula: sp.Expr, modes: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    if formula.is_Mul:
        return multiplied(*(_restored(part, modes) for part in formula.args))
    if formula.is_Add or formula.is_Pow:
        return formula.func(*(_restored(part, modes) for part in formula.args))
    return modes.get(formula, formula)


def collected(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """Return a sum of modes, each with one exponential and one coefficient, or a form that is shorter."""
    terms = [multiplied(tidy(coefficient, [t]), mode) for mode, coefficient in by_kernel(formula, t).items()]
    return short(sp.Add(*terms), t)


def with_tidy_constants(formula: sp.Basic, t: sp.Symbol) -> sp.Basic:
    """Return the formula with each short constant sum tidied: a/x0 for (a + x0)/x0 - 1."""
    if formula.is_Add and not formula.has(t):
        return min(formula, tidy(formula), key=size) if size(formula) <= Effort.SHORT else formula
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow):
        return formula
    return with_parts(formula, [with_tidy_constants(part, t) for part in formula.args])


def in_time(
    formula: sp.Expr, solution: Mapping[sp.Symbol, sp.Expr], t: sp.Symbol, has_names: bool
) -> sp.Expr:
    """Return a formula in the variables as a function of time.

    If the solution `has_names` for constants, a long one is left as it is, so that those stay whole in it.
    """
    substituted = formula.xreplace(solution)
    if size(substituted) <= Effort.SEARCH:
        return min(short(substituted, t), _with_mode_inverted(substituted, t), key=size)
    if has_names:
        return substituted
    if size(substituted) > Effort.SOLVE:  # as what is left of a total after a long chain is
        return min(substituted, _by_exponentials(substituted, t), key=size)
    return short(substituted, t)


def _by_exponentials(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """Return a sum with one term for each function of time, and with nothing tidied."""
    coefficients: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(formula):
        coefficient, mode = term.as_independent(t, as_Add=False)
        coefficients.setdefault(mode, []).append(coefficient)
    return sp.Add(*(sp.Add(*like) * mode for mode, like in coefficients.items()))


def _with_mode_inverted(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """Return 1/(1 + exp(t)) for 1 - 1/(1 + exp(-t)): what a logistic curve leaves of a total is one too."""
    mode = min((mode for mode in formula.atoms(sp.exp) if mode.has(t)), key=sp.default_sort_key, default=None)
    if mode is None or not any(power.exp == -1 and power.has(mode) for power in formula.atoms(sp.Pow)):
        return formula
    inverse = sp.Dummy("mode", positive=True)
    joined = tidy(factor(formula.xreplace({mode: 1 / inverse})), [inverse])
    return joined.xreplace({inverse: sp.exp(-mode.exp)}) if joined.count(inverse) == 1 else formula
