"""Recognises mass action in a kinetic law, in one direction or in both."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derive._model import TIME, Reaction
from derive._numerics.evaluate import float_value
from derive._readers import limits
from derive._readers.sbml.signs import never_negative

Point = Mapping[sp.Symbol, Any]
Monomials = dict[sp.Expr, sp.Expr]  # the coefficient of each product of variables


def recognised(reaction: Reaction, variables: Collection[sp.Symbol], start: Point) -> list[Reaction]:
    """A reaction with a whole rate, as one or two with constants if that says the same.

    A whole rate is a net one if it can be negative, and the file or the state at the `start` says so.
    """
    gains, losses = [], []
    for monomial, coefficient in (_monomials(reaction.rate, variables) or {}).items():
        if _is_constant(coefficient, start):
            gains.append(_by_mass_action(reaction, monomial, coefficient))
        else:
            backwards = replace(reaction, reactants=reaction.products, products=reaction.reactants)
            losses.append(
                _by_mass_action(backwards, monomial, -coefficient)
                if _is_constant(-coefficient, start)
                else None
            )
    parts = [part for part in (*gains, *losses) if part is not None]
    if gains and len(parts) == len(gains) + len(losses):
        return parts
    if never_negative(reaction.rate):
        return [replace(reaction, net=False)]
    return [replace(reaction, net=reaction.net or (float_value(reaction.rate, start) or 0) < 0)]


def _monomials(formula: sp.Expr, variables: Collection[sp.Symbol]) -> Monomials | None:
    """None unless the formula is a polynomial of one or two terms in the variables, and free of time."""
    if not any(symbol == TIME or symbol in variables for symbol in formula.free_symbols):
        return {sp.S.One: formula}
    base, exponent = formula.as_base_exp()
    if base in variables and exponent.is_Integer and exponent > 0:
        return {formula: sp.S.One}
    if not (formula.is_Add or formula.is_Mul):
        return None
    whole: Monomials = {} if formula.is_Add else {sp.S.One: sp.S.One}
    for part in formula.args:
        terms = _monomials(part, variables)
        if terms is None or (formula.is_Mul and len(whole) == len(terms) == 2):
            return None
        if formula.is_Mul:
            whole = {a * b: p * q for a, p in whole.items() for b, q in terms.items()}
        else:
            whole |= {monomial: whole.get(monomial, 0) + c for monomial, c in terms.items()}
        if len(whole) > 2:
            return None
    return whole


def _is_constant(coefficient: sp.Expr, values: Point) -> bool:
    """Whether it can be a rate constant: like k, or like (1 - p) k with p below 1 or without a value."""
    if never_negative(coefficient):
        return True
    if size := float_value(coefficient, values):
        return size > 0
    return not coefficient.as_coeff_Mul()[0].is_negative and not never_negative(-coefficient)


def _by_mass_action(reaction: Reaction, monomial: sp.Expr, constant: sp.Expr) -> Reaction | None:
    """Any further factor of the first degree is a catalyst, and stands on both sides."""
    powers = {} if monomial == 1 else dict(factor.as_base_exp() for factor in sp.Mul.make_args(monomial))
    if any(powers.pop(x, 0) != count or count > limits.ORDER for x, count in reaction.reactants):
        return None
    if any(power != 1 or not x.is_nonnegative for x, power in powers.items()):
        return None
    products = dict(reaction.products)
    products |= {x: products.get(x, 0) + 1 for x in powers}
    reactants = (*reaction.reactants, *((x, 1) for x in powers))
    return replace(
        reaction,
        reactants=reactants,
        products=tuple(products.items()),
        constant=constant,
        rate=None,
        net=False,
    )
