"""The jump process of a network: what each stochastic analysis starts from."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive._algebra.facts import Facts
from derive._derivation import Display, Equation, Section, eq, notation, series, text
from derive._derivation.board import Board
from derive._errors import NotApplicable
from derive._model import Delayed, Model, Reaction, Table, Total, cached, eliminations, net_change, propensity
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._sections.model import explain_reactions, state_pair_convention
from derive._syntax.printer import formula_text, side_text
from derive._syntax.size import size
from derive._theory.conservation import conservation_laws, name_totals

MOST_SHOWN = 40  # jumps whose rates are written out
_LONGEST_SIGNED = 60  # names and numbers in a rate whose sign is looked into


@dataclass(frozen=True)
class Jump:
    """A change of the counts, and the rate of all reactions that make it. Zero changes are absent."""

    change: Table[int]
    rate: sp.Expr


@dataclass(frozen=True, eq=False)
class JumpProcess:
    model: Model  # with any totals that had to be named
    variables: tuple[sp.Symbol, ...]
    jumps: tuple[Jump, ...]
    eliminated: Table[sp.Expr]  # the other species, in terms of the variables
    shown: Display  # where the rates stand, to cite
    _sections: tuple[Section, ...]  # pass the process as `after` to a Board


def birth_and_death(jumps: Sequence[Jump]) -> tuple[sp.Expr, sp.Expr] | None:
    """The rates up and down, if these are jumps of one species by one individual."""
    if len({x for jump in jumps for x in jump.change}) != 1:
        return None
    rates = {step: jump.rate for jump in jumps for step in jump.change.values()}
    return (rates.get(1, sp.S.Zero), rates.get(-1, sp.S.Zero)) if rates.keys() <= {1, -1} else None


def birth_death_letters(board: Board) -> tuple[sp.Symbol, sp.Symbol]:
    """The same two letters in every section."""
    return (
        board.symbol("B", "Lambda", meaning="rate of jumps up by one"),
        board.symbol("D", "M", meaning="rate of jumps down by one"),
    )


def probability_letter(board: Board) -> sp.Symbol:
    return board.symbol("P", "Q", "Pi", meaning="probability of a state")


def rate_letter(board: Board) -> sp.Symbol:
    return board.symbol("w", "W", "T", meaning="rate of a jump")


def jump_process(model: Model, every_law: bool = False) -> JumpProcess:
    """The process after the `total` lines. With `every_law`, undeclared laws eliminate a species too."""
    _verify_jumps(model)
    if every_law and name_totals(model, conservation_laws(model), model.totals)[1]:
        return _process(model, True)
    return _process(model, False)


@cached
def _process(model: Model, every_law: bool) -> JumpProcess:
    named, found = name_totals(model, conservation_laws(model), model.totals) if every_law else (model, [])
    totals = (*model.totals, *found)
    solved = eliminations(totals)
    variables = tuple(x for x in model.species if x not in solved)
    jumps = _merged(model, solved)
    if not jumps:
        raise NotApplicable("No reaction changes any count, so there is no jump process.")
    title = "The jump process within its conservation laws" if every_law else "The jump process"
    board = Board(named, title, after=[explain_reactions(model)])
    _explain(board, totals, solved)
    shown = _show(board, variables, jumps)
    state_pair_convention(board)
    _assume_proper_rates(board, jumps)
    board.check(
        rates_match(named, solved, jumps),
        "At random counts, the rates equal a tally of the ways in which each reaction can fire.",
    )
    return JumpProcess(named, variables, jumps, Table(solved), shown, board.sections())


def _verify_jumps(model: Model) -> None:
    for reaction in model.reactions:
        if reaction.net:
            raise NotApplicable(
                f"The reaction {_written(reaction, '<->')} has one net rate, which does not say how often "
                "it fires in each direction.",
                "Give both, as in `A <-> B @ rate = forward, backward`.",
            )
        if any(count != int(count) for count in net_change(reaction).values()):
            raise NotApplicable(
                f"The reaction {_written(reaction)} changes a count by a fraction.",
                "Multiply it through, so that it takes and gives whole individuals.",
            )
        if _as_given(reaction).has(Delayed):
            raise NotApplicable(
                f"The rate of {_written(reaction)} has a delay, so the counts are no Markov process.",
                "Put a chain of intermediate stages in its place.",
            )
    for total in model.totals:
        if not total.exact:
            raise NotApplicable(
                f"The total {formula_text(total.sum)} is constant on average only, not jump by jump.",
                "Leave out its `total` line for a stochastic analysis.",
            )


def _as_given(reaction: Reaction) -> sp.Expr:
    """The rate constant, or the whole rate."""
    return reaction.rate if reaction.constant is None else reaction.constant


def _written(reaction: Reaction, arrow: str = "->") -> str:
    return f"{side_text(reaction.reactants)} {arrow} {side_text(reaction.products)}"


def _merged(model: Model, solved: Mapping[sp.Symbol, sp.Expr]) -> tuple[Jump, ...]:
    place = {x: index for index, x in enumerate(model.species)}
    rates: dict[tuple[tuple[sp.Symbol, int], ...], list[sp.Expr]] = {}
    for reaction in model.reactions:
        steps = [(x, int(step)) for x, step in net_change(reaction).items() if x not in solved]
        if steps:
            change = tuple(sorted(steps, key=lambda item: place[item[0]]))
            rates.setdefault(change, []).append(propensity(model, reaction).xreplace(solved))
    summed = (Jump(Table(change), sp.Add(*parts)) for change, parts in rates.items())
    return tuple(jump for jump in summed if jump.rate != 0)


def _explain(board: Board, totals: Sequence[Total], solved: Mapping[sp.Symbol, sp.Expr]) -> None:
    words = "Now each name stands for a number of individuals, and each reaction fires at random times."
    if board.model.fast or board.model.small:
        words += (
            " The deterministic reduction is not used here, as it would lose the noise of the fast steps."
        )
    if not totals:
        board.say(words)
        return
    counts = series(notation.equals(x, formula) for x, formula in solved.items())
    board.say(words + " Conservation leaves {}.", counts)


def _show(board: Board, variables: Sequence[sp.Symbol], jumps: Sequence[Jump]) -> Display:
    if len(variables) == 1 and (rates := birth_and_death(jumps)):
        board.say("The count {} goes up by one and down by one at the rates", variables[0])
        letters = birth_death_letters(board)
        lines = [eq(notation.sub(a, *variables), rate) for a, rate in zip(letters, rates, strict=True)]
        board.conclude("As a birth-death process, the model has the rates", show=lines)
        return board.show(*lines)
    w = rate_letter(board)
    lines = [_line(w, number, jump) for number, jump in enumerate(jumps[:MOST_SHOWN], 1)]
    if len(jumps) > MOST_SHOWN:
        words = f"The counts make {len(jumps):,} kinds of jump. The first {MOST_SHOWN} have the rates"
    else:
        words = "The counts jump at the rates" if len(jumps) > 1 else "The counts jump at the rate"
    board.say(words)
    board.conclude(words, show=lines)
    return board.show(*lines)


def _line(w: sp.Symbol, number: int, jump: Jump) -> Equation:
    steps = series((notation.equals(notation.difference(x), step) for x, step in jump.change.items()), "")
    return eq(notation.sub(w, number), jump.rate, note=text("for {}", steps))


def _assume_proper_rates(board: Board, jumps: Sequence[Jump]) -> None:
    """Mass action with a positive constant needs no such assumptions; a whole rate may."""
    model = board.model
    whole = [reaction for reaction in model.reactions if reaction.constant is None]
    if whole:
        board.assume(None, "each whole rate holds for counts as it is written")
    if any(map(_may_overdraw, whole)):
        board.assume(None, "a jump that would make a count negative does not occur")
    facts = Facts(model.assumptions)
    given = map(_as_given, model.reactions)
    if len(jumps) > MOST_SHOWN or any(
        size(rate) > _LONGEST_SIGNED or -1 in facts.signs(rate) for rate in given
    ):
        board.assume(None, "no rate is negative at a state that can be reached")


def _may_overdraw(reaction: Reaction) -> bool:
    losses = ((x, -step) for x, step in net_change(reaction).items() if step < 0)
    return any(
        loss > 3 or any(_as_given(reaction).xreplace({x: sp.Integer(few)}) != 0 for few in range(int(loss)))
        for x, loss in losses
    )


def rates_match(model: Model, solved: Mapping[sp.Symbol, sp.Expr], jumps: Sequence[Jump]) -> bool | None:
    """Whether the jumps move a test function as the reactions do, with their reactants counted anew."""
    draw = random.Random(0)
    weight = {x: 0 if x in solved else draw.uniform(0.001, 0.002) for x in model.species}

    def effect(change: Mapping[sp.Symbol, Any]) -> Any:
        return precise.expm1(precise.fsum(precise.mpf(weight[x]) * int(n) for x, n in change.items()))

    for values in sample_points([model._time, *model.parameters], count=3):
        point: dict[sp.Basic, Any] = {**values, **{x: draw.randint(101, 199) for x in model.species}}
        try:
            point |= {x: evaluate(formula, point) for x, formula in solved.items()}
            flows = [_firings(model, r, point) * effect(net_change(r)) for r in model.reactions]
            flows += [
                -evaluate(replace_undefined_functions(jump.rate), point) * effect(jump.change)
                for jump in jumps
            ]
        except ArithmeticError:
            continue
        if all(map(precise.isfinite, flows)):
            return bool(abs(precise.fsum(flows)) <= 1e-30 * max(map(abs, flows)))
    return None


def _firings(model: Model, reaction: Reaction, point: Mapping[sp.Basic, Any]) -> Any:
    if reaction.constant is None:
        return evaluate(replace_undefined_functions(reaction.rate), point)
    ways = (
        precise.binomial(point[x], n) * (1 if model.combinatorial else math.factorial(n))
        for x, n in reaction.reactants
    )
    return evaluate(replace_undefined_functions(reaction.constant), point) * precise.fprod(ways)
