"""How a quantity responds as one parameter grows: its derivative, and the direction that can be proved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.core.relational import Relational

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.signs import evident
from derive._algebra.swelling import has_terms_within
from derive._limits import Effort
from derive._syntax.size import size

Direction = Literal["rises", "falls", "constant", "depends"]
"""`depends` means that no one direction is proved. A formula in cases may stand still in some of them."""


@dataclass(frozen=True)
class ImplicitCoordinates:
    """The coordinates of an equilibrium that have no formula: `unknowns` that make `equations` vanish."""

    unknowns: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()


EXPLICIT = ImplicitCoordinates()
"""For quantities that are formulas in the parameters alone."""


def sensitivity(
    quantity: sp.Expr, parameter: sp.Symbol, implicit: ImplicitCoordinates = EXPLICIT
) -> sp.Expr | None:
    """Return the total derivative of the quantity by the parameter, not simplified.

    Unknowns u that solve F(u, p) = 0 move by du/dp = -(∂F/∂u)⁻¹ ∂F/∂p, by the implicit function theorem.
    Return None if ∂F/∂u is singular.
    """
    direct = quantity.diff(parameter)
    if not quantity.has(*implicit.unknowns):
        return direct
    equations, unknowns = list(implicit.equations), list(implicit.unknowns)
    shifts = solve_linear(jacobian(equations, unknowns), -jacobian(equations, [parameter]))
    if shifts is None:
        return None
    return direct + (jacobian([quantity], unknowns) * shifts)[0]


def direction(
    quantity: sp.Expr, parameter: sp.Symbol, facts: Facts, implicit: ImplicitCoordinates = EXPLICIT
) -> Direction:
    """Return the way that the quantity moves as the parameter grows, wherever the facts hold.

    Finite cases are taken to join without a jump, as those of a maximum do.
    """
    if _is_too_large(quantity, implicit):
        moves = quantity.has(parameter) or (
            quantity.has(*implicit.unknowns) and sp.Tuple(*implicit.equations).has(parameter)
        )
        return "depends" if moves else "constant"
    if _may_jump(quantity, parameter, implicit):
        return "depends"
    cases = [case.expr for case in quantity.args] if quantity.is_Piecewise else [quantity]
    signs: set[int] = set()
    for case in cases:
        signs |= _possible_signs(_sensitivity_between_jumps(case, parameter, implicit), facts)
    if {-1, 1} <= signs:
        return "depends"
    if 1 in signs:
        return "rises"
    if -1 in signs:
        return "falls"
    # Cases that each stand still can differ only by a jump.
    return "depends" if _can_switch(quantity, parameter, implicit) else "constant"


def _is_too_large(quantity: sp.Expr, implicit: ImplicitCoordinates) -> bool:
    """Return whether the derivative would be too long for its sign to be proved."""
    has_many_unknowns = len(implicit.unknowns) > Effort.EXHAUSTIVE and quantity.has(*implicit.unknowns)
    return has_many_unknowns or size(quantity) > Effort.REWRITE


def _may_jump(quantity: sp.Expr, parameter: sp.Symbol, implicit: ImplicitCoordinates) -> bool:
    """Return whether the parameter can flip a sign function, or lead into a case that is infinite."""
    has_jumps = quantity.has(sp.sign) or (quantity.is_Piecewise and quantity.has(sp.oo))
    return has_jumps and _can_switch(quantity, parameter, implicit)


def _can_switch(quantity: sp.Expr, parameter: sp.Symbol, implicit: ImplicitCoordinates) -> bool:
    return any(switch.has(parameter, *implicit.unknowns) for switch in quantity.atoms(sp.sign, Relational))


def _sensitivity_between_jumps(
    quantity: sp.Expr, parameter: sp.Symbol, implicit: ImplicitCoordinates
) -> sp.Expr | None:
    """Return the sensitivity of a quantity whose sign functions stay at their values, which may be ±1."""
    held = {switch: sp.Dummy("sign", real=True) for switch in quantity.atoms(sp.sign)}
    derivative = sensitivity(quantity.xreplace(held), parameter, implicit)
    if derivative is None:
        return None
    return derivative.xreplace({symbol: switch for switch, symbol in held.items()})


def _possible_signs(derivative: sp.Expr | None, facts: Facts) -> frozenset[int]:
    if derivative is None or derivative.has(sp.Derivative, sp.Subs, sp.re, sp.im):
        return frozenset({-1, 0, 1})
    if not has_terms_within(derivative, Effort.MOST_TERMS):
        return evident(derivative)
    return facts.signs(derivative)
