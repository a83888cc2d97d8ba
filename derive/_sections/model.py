"""The model as it is stated, and its differential equations by the law of mass action."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import sympy as sp

from derive._derivation import Derivation, Equation, Scheme, Text, checked, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import (
    Delayed,
    Model,
    Reaction,
    Shifted,
    cached,
    contributions,
    default_values,
    net_change,
    rate,
    symbols_in,
    symmetry_factor,
)
from derive._numerics.evaluate import Evaluation, Number, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import EXACT, Outcome, attempt, first_outcome, is_close
from derive._syntax.order import is_loss
from derive._theory.system import full_system


def equation_lines(model: Model, equations: Mapping[sp.Symbol, sp.Expr]) -> list[Equation]:
    """Return `dx/dt = …` for each variable, or `X[t+1] = …` for a map or a chain."""
    if model.kind in ("map", "chain"):
        return [eq(Shifted(x, 1), rhs) for x, rhs in equations.items()]
    return [eq(notation.derivative(x, model._time), rhs) for x, rhs in equations.items()]


def changes_text(change: Mapping[sp.Symbol, object]) -> Text:
    """Return `ΔS = -1, ΔI = 1` for what one reaction or jump does."""
    return joined([notation.equals(notation.difference(x), step) for x, step in change.items()], "")


@cached
def explain_reactions(model: Model) -> Derivation:
    """Return the section that lists the reactions as the user wrote them."""
    board = Board(model, "The reactions")
    if len(model.reactions) > 1:
        board.say("The model consists of the reactions")
    else:
        board.say("The model is the reaction")
    scheme = board.add(Scheme(model.reactions))
    if any(reaction.rate is not None for reaction in model.reactions):
        board.say("An arrow carries its rate constant; a whole rate stands beside its reaction.")
    state_assumptions(board)
    return board.derivation(scheme)


def state_assumptions(board: Board) -> None:
    """Record the model's `assume` lines, which parameters are fractions, and any values put in."""
    for equality in board.model._equalities:
        if equality.parameter is None:
            board.assume(equality.condition, "as the model states")
        else:
            values = (equality.formula, equality.parameter)
            board.assume(equality.condition, "as the model states, so {} is written for {}", *values)
    for condition in board.model.assumptions:
        board.assume(condition, _why_assumed(board.model, condition))
    for bound in board.model._fractions:
        noun = "is a fraction" if bound.lhs.is_Symbol else "are fractions of one whole"
        shares = joined(symbols_in(bound))
        board.assume(bound, f"since {{}} in a rate means that {{}} {noun}", bound.rhs - bound.lhs, shares)
    board.assume(board.model._region, "as these reduced equations hold nowhere else")
    _state_folded_signs(board)
    if board.model._numbers:
        _state_numbers(board)


def _why_assumed(model: Model, condition: sp.Basic) -> str:
    is_typed = not model._equalities or any(stated.condition == condition for stated in model._stated)
    reason = "as the model states" if is_typed else "as follows from that"
    if isinstance(condition, sp.Le | sp.Ge):
        return reason + "; the case of equality is not treated apart"
    return reason


def _state_folded_signs(board: Board) -> None:
    """Record the signs that have chosen a case of a formula, so that it differs from what was typed."""
    model = board.model
    folded = [s for s in (*model.parameters, *model.species) if s.name in model._folded and s.is_nonnegative]
    signs = [sp.Eq(p, 0) for p in model._switches]
    signs += [sp.Rel(s, 0, ">" if s.is_positive else ">=", evaluate=False) for s in folded]
    if signs:
        board.assume(None, "a formula is written for the case {} alone", joined(signs[: Shown.LISTED]))


def _state_numbers(board: Board) -> None:
    """Record the values that the option `symbols` put in, and the parameters that stay symbols unasked."""
    model = board.model
    if len(model._numbers) <= Shown.GLOSSARY:
        values = joined(notation.equals(p, value) for p, value in model._numbers.items())
        board.assume(None, "values are put in, namely {}", values)
    else:
        board.assume(None, "the model's values are put in for {} parameters", len(model._numbers))
    unasked = [p for p in model.parameters if p.name not in (model._symbols or ())]
    defaults = default_values(model)
    needed = [p for p in unasked if p in defaults]
    without_value = [p for p in unasked if p not in defaults]
    if needed:
        board.say("No value is put in for {}, which the model varies or scales.", joined(needed))
    if without_value:
        board.say("The model gives no value for {}.", joined(without_value))


def state_pair_convention(board: Board) -> None:
    """Record the convention for pairs of like reactants, if any reaction depends on it."""
    pairs = [reaction for reaction in board.model.reactions if _has_like_reactants(reaction)]
    if not pairs:
        return
    if symmetry_factor(board.model, pairs[0]) > 1:
        reason = "each group of like reactants counts once, which gives a pair the factor {}"
        board.assume(None, reason + ' ("combinatorial off" drops it)', sp.S.Half)
    else:
        board.assume(None, "the rate constant of like reactants already holds their symmetry factor")


def _has_like_reactants(reaction: Reaction) -> bool:
    return reaction.constant is not None and any(count > 1 for _, count in reaction.reactants)


@cached
def explain_equations(model: Model) -> Derivation:
    """Return the sections that lead to `full_system(model)`."""
    equations = full_system(model).equations
    if not model.reactions:
        return _explain_given_equations(model, equations)
    check = checked(
        flows_balance(model, equations),
        "The equations equal the reactions' flows, summed anew at a random point.",
    )
    board = Board(model, "The differential equations", after=[explain_reactions(model)], checks=[check])
    _explain_rates(board)
    board.say("Each reaction adds its rate, times the change that it makes, to the equation of a species:")
    shown = board.show(*(_summed(model, x, terms) for x, terms in contributions(model).items()))
    board.conclude("The densities obey", show=equation_lines(model, equations))
    return board.derivation(shown)


def _explain_given_equations(model: Model, equations: Mapping[sp.Symbol, sp.Expr]) -> Derivation:
    board = Board(model, "The model")
    board.say("From one generation to the next," if model.kind == "map" else "The model is given directly as")
    shown = board.show(*equation_lines(model, equations))
    state_assumptions(board)
    board.conclude("The model is", show=shown.equations)
    return board.derivation(shown)


def _summed(model: Model, x: sp.Symbol, terms: Sequence[sp.Expr]) -> Equation:
    """Return dx/dt with a term for each reaction, gains first, and then their sum if some terms combine."""
    total = sp.Add(*terms)
    sides = [notation.terms(*sorted(terms, key=is_loss)) if len(terms) > 1 else total]
    if len(sp.Add.make_args(total)) < sum(len(sp.Add.make_args(term)) for term in terms):
        sides.append(total)
    return eq(notation.derivative(x, model._time), *sides)


def _explain_rates(board: Board) -> None:
    model = board.model
    by_mass_action = [reaction for reaction in model.reactions if reaction.constant is not None]
    if by_mass_action:
        board.say("By mass action, a reaction's rate is its constant times the densities of its reactants.")
    if len(by_mass_action) < len(model.reactions):
        board.say("Whole rates are used as written.")
    if len(model.reactions) <= Shown.TABLE:
        rows = []
        for number, reaction in enumerate(model.reactions, 1):
            name = f"{number}. {reaction.label or reaction.caption}".rstrip(". ")
            rows.append((name, rate(model, reaction), changes_text(net_change(reaction)) or "none"))
        board.table(("Reaction", "Rate", "Change"), rows)
    board.assume(None, "the population is large and well mixed")
    state_pair_convention(board)


def flows_balance(model: Model, equations: Mapping[sp.Symbol, sp.Expr]) -> Outcome:
    """Return whether the equations match a tally, in numbers, of what each reaction takes and gives."""
    points = sample_points([model._time, *model.species, *model.parameters], count=3)
    return first_outcome(attempt(_balance_at, model, equations, point) for point in points)


def _balance_at(model: Model, equations: Mapping[sp.Symbol, sp.Expr], point: Sample) -> Outcome:
    at = Evaluation(point)
    flows = {x: [_value(model.equations.get(x, sp.S.Zero), at)] for x in model.species}
    for reaction in model.reactions:
        speed = _speed(model, reaction, at)
        for sign, side in ((-1, reaction.reactants), (1, reaction.products)):
            for x, count in side:
                flows[x].append(sign * speed * count.numerator / count.denominator)
    for x, terms in flows.items():
        derived, tallied = _value(equations[x], at), precise.fsum(terms)
        if not precise.isfinite(derived - tallied):
            return None
        if not is_close(derived, tallied, EXACT, scale=max(map(abs, terms))):
            return False
    return True


def _speed(model: Model, reaction: Reaction, at: Evaluation) -> Number:
    if reaction.constant is None:
        return _value(reaction.rate, at)
    speed = _value(reaction.constant, at)
    for x, count in reaction.reactants:
        speed *= at.of(x) ** count / (math.factorial(count) if model.combinatorial else 1)
    return speed


def _value(formula: sp.Expr, at: Evaluation) -> Number:
    """Return the value for an arbitrary history, in which x(t - τ) is x τ."""
    return at.of(formula if formula.is_Atom else formula.replace(Delayed, lambda x, lag: x * lag))
