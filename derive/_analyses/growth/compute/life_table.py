"""Survival and fecundity, and their product: the rate of births at each age for each newborn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._analyses.growth.compute.integrals import GammaTerm, converges_if, gamma_terms
from derive._analyses.growth.compute.pieces import AgePiece, smooth_pieces
from derive._errors import NotApplicable
from derive._model import Model, default_values, symbols_in
from derive._numerics.evaluate import Values, holds
from derive._theory.symbols import Symbols

T = TypeVar("T", covariant=True)


@dataclass(frozen=True)
class LifeStatistics(Generic[T]):
    """The three results, as formulas or as numbers. None is one that is not known or does not exist."""

    R0: T | None = None
    generation_time: T | None = None
    malthusian: T | None = None

    def as_tuple(self) -> tuple[T | None, T | None, T | None]:
        return self.R0, self.generation_time, self.malthusian


@dataclass(frozen=True)
class LifeTable:
    """Survival and fecundity as formulas in the age."""

    model: Model
    age: sp.Symbol
    survival: sp.Expr
    fecundity: sp.Expr
    pieces: tuple[AgePiece, ...]  # of survival times fecundity
    terms: tuple[GammaTerm, ...] | None  # the same product, if it is a sum of such terms
    order: Boolean  # assumed of the ages at which the table changes
    finite_at_birth: Boolean  # assumed of the powers of age
    facts: Facts

    @property
    def parameters(self) -> list[sp.Symbol]:
        parts = (part for piece in self.pieces for part in (piece.formula, piece.start, piece.end))
        return [x for x in symbols_in(*parts) if x != self.age]

    @property
    def is_specified(self) -> bool:
        """Whether it holds no unspecified function, and so can be integrated in numbers."""
        return not any(piece.formula.has(AppliedUndef) for piece in self.pieces)

    def tail_conditions(self, moment: int) -> list[Boolean]:
        """Return what the pieces that fall as a power of age need for this moment to be finite."""
        return [converges_if(piece, self.age, moment, self.facts) for piece in self.pieces]

    def where_finite(self, formulas: LifeStatistics[sp.Expr], values: Values) -> LifeStatistics[sp.Expr]:
        """Return the formulas without R0 or the generation time, if its integral diverges at these values."""
        is_finite = [all(holds(c, values) for c in self.tail_conditions(moment)) for moment in (0, 1)]
        return LifeStatistics(
            R0=formulas.R0 if is_finite[0] else None,
            generation_time=formulas.generation_time if is_finite[1] else None,
            malthusian=formulas.malthusian,
        )


def life_table(model: Model, symbols: Symbols) -> LifeTable:
    """Return the table of the `survival` and `fecundity` lines. Raise NotApplicable if it renews nothing."""
    assert model.survival is not None and model.fecundity is not None
    wish = model.survival.variables[0].name
    age = symbols.new(wish, "x", "s", meaning="age", domain="nonnegative", variable=True)
    survival, fecundity = model.survival(age), model.fecundity(age)
    if sp.Tuple(survival, fecundity).has(model._time):
        raise NotApplicable("The Euler–Lotka equation needs a life table that does not change with time.")
    if survival.xreplace({age: sp.S.Zero}) == 0:
        raise NotApplicable(
            "survival(0) is 0.", "Give the chance of being alive at each age, which falls from 1."
        )
    facts = Facts(model.assumptions)
    pieces, order = smooth_pieces(survival * fecundity, age, facts, default_values(model))
    if not pieces:
        raise NotApplicable("No individual gives birth at an age that it can reach.")
    facts = facts.given(order)
    terms = gamma_terms(pieces, age)
    finite_at_birth = facts.all_of(facts.positive(term.power + 1) for term in terms or ())
    return LifeTable(
        model, age, survival, fecundity, pieces, terms, order, finite_at_birth, facts.given(finite_at_birth)
    )
