"""Recognises mass action in a kinetic law, in one direction or in both."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derive._limits import Input
from derive._model import TIME, Reaction
from derive._numerics.evaluate import float_value
from derive._readers.sbml.signs import never_negative

Point = Mapping[sp.Symbol, Any]
Monomials = dict[sp.Expr, sp.Expr]  # the coefficient of each product of variables


def recognised(reaction: Reaction, variables: Collection[sp.Symbol], start: Point) -> list[Reaction]:
    """Return a reaction with a whole rate as one or two with constants, if that says the same.

    A whole rate is a net one if it can be negative, and the file or the state at the `start` says so.
    """
    parts = _as_mass_action(reaction, variables, start)
    if parts:
        return parts
    if never_negative(reaction.rate):
        return [replace(reaction, net=False)]
    return [replace(reaction, net=reaction.net or (float_value(reaction.rate, start) or 0) < 0)]


def _as_mass_action(reaction: Reaction, variables: Collection[sp.Symbol], start: Point) -> list[Reaction]:
    """Return a reaction for each term of the rate, with the forward ones first; none unless all terms fit."""
    forward: list[Reaction] = []
    backward: list[Reaction] = []
    for monomial, coefficient in (_monomials(reaction.rate, variables) or {}).items():
        if _is_constant(coefficient, start):
            part, parts = _by_mass_action(reaction, monomial, coefficient), forward
        elif _is_constant(-coefficient, start):
            reverse = replace(reaction, reactants=reaction.products, products=reaction.reactants)
            part, parts = _by_mass_action(reverse, monomial, -coefficient), backward
        else:
            return []
        if part is None:
            return []
        parts.append(part)
    return [*forward, *backward] if forward else []


def _monomials(formula: sp.Expr, variables: Collection[sp.Symbol]) -> Monomials | None:
    """Return the terms; None unless the formula is a polynomial of one or two, and free of time."""
    if not any(symbol == TIME or symbol in variables for symbol in formula.free_symbols):
        return {sp.S.One: formula}
    base, exponent = formula.as_base_exp()
    if base in variables and exponent.is_Integer and exponent > 0:
        return {formula: sp.S.One}
    if formula.is_Add:
        return _monomials_of_sum(formula, variables)
    if formula.is_Mul:
        return _monomials_of_product(formula, variables)
    return None


def _monomials_of_sum(formula: sp.Add, variables: Collection[sp.Symbol]) -> Monomials | None:
    total: Monomials = {}
    for part in formula.args:
        terms = _monomials(part, variables)
        if terms is None:
            return None
        for monomial, coefficient in terms.items():
            total[monomial] = total.get(monomial, 0) + coefficient
        if len(total) > 2:
            return None
    return total


def _monomials_of_product(formula: sp.Mul, variables: Collection[sp.Symbol]) -> Monomials | None:
    product: Monomials = {sp.S.One: sp.S.One}
    for part in formula.args:
        terms = _monomials(part, variables)
        if terms is None or len(product) * len(terms) > 2:
            return None
        product = {a * b: p * q for a, p in product.items() for b, q in terms.items()}
    return product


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
    if any(powers.pop(x, 0) != count or count > Input.ORDER for x, count in reaction.reactants):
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
