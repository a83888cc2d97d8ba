"""From the record of an elimination to the chain that a reader wants: short, and close to the equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.chains.chain import Chain, in_order
from derive._algebra.chains.elimination import Elimination
from derive._algebra.chains.exact import have_no_common_root
from derive._algebra.chains.faces import Face
from derive._algebra.chains.groups import GenericPoint
from derive._algebra.chains.rows import linear_solutions_as_written, symbols_of, with_plain_signs
from derive._algebra.rational import multiplied
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify
from derive._algebra.tidy import is_arithmetic, with_parts
from derive._limits import Effort
from derive._numerics.evaluate import Evaluation, precise
from derive._syntax.size import size


def finished_chain(state: Elimination, face: Face, equations: Sequence[sp.Expr]) -> Chain:
    """Return the chain of an elimination that has no rows left, in the symbols of the system.

    `equations` are those from which it started.
    """
    links = state.groups.definitions | state.links
    links = in_order(links, [*state.links, *state.closing, *state.positive, *state.meanings.values()])
    point = GenericPoint(links)
    solved = [equation for equation in equations if point.is_zero(equation)]
    unsolved = _distinct([equation for equation in equations if equation not in solved], point)
    closing = unsolved if len(unsolved) == len(state.closing) <= len(state.tears) else state.closing
    links = _from_own_equations(links, [*face.unknowns], state.tears, solved)
    conditions = [
        *state.positive,
        *(x for x in links if x in face.unknowns and x.is_positive and x not in state.surely_positive),
    ]
    chain = Chain(
        absent=face.absent,
        unknowns=tuple(state.tears),
        links={name: with_plain_signs(link) for name, link in links.items()},
        equations=tuple(map(with_plain_signs, closing)),
        positive=tuple(formula for formula in conditions if evident(links.get(formula, formula)) != POSITIVE),
        meanings=state.meanings,
        is_exhaustive=_is_exhaustive(state),
    )
    return chain.renamed(face.unknowns).without_spare_names()


def _is_exhaustive(state: Elimination) -> bool:
    """Return whether no solution is lost where both sides of a quotient vanish."""
    if not state.is_safe:
        return False
    links = in_order(state.groups.definitions | state.links, [sp.Tuple(*doubt) for doubt in state.doubts])
    chain = Chain((), tuple(state.tears), links, ())
    return all(have_no_common_root(chain, doubt, state.groups) for doubt in state.doubts)


def _distinct(equations: Sequence[sp.Expr], point: GenericPoint) -> list[sp.Expr]:
    """Return the shortest of each set of equations that along the chain are simple multiples."""
    at = Evaluation(point)
    kept: list[sp.Expr] = []
    for equation in sorted(equations, key=size):
        try:
            ratios = [Effort.SOME_TERMS * at.of(equation) / at.of(other) for other in kept]
        except ArithmeticError:
            ratios = []
        if not any(0.5 < abs(r) < 1e6 and abs(r - precise.nint(r.real)) < 1e-30 for r in ratios):
            kept.append(equation)
    return [equation for equation in equations if equation in kept]


def _from_own_equations(
    links: dict[sp.Symbol, sp.Expr],
    species: Sequence[sp.Symbol],
    tears: Sequence[sp.Symbol],
    solved: Sequence[sp.Expr],
) -> dict[sp.Symbol, sp.Expr]:
    """Return the links, each read off an equation as it was given where that has only earlier species."""
    later = set(species) - set(tears)
    shorter = {}
    for name, link in links.items():
        if name in later:
            later.remove(name)
            usable = [e for e in solved if name in symbols_of(e) and not symbols_of(e) & later]
            has_groups = any(symbol in links and symbol not in species for symbol in symbols_of(link))
            for own in linear_solutions_as_written(usable, name):
                hides_sign = evident(link) == POSITIVE and evident(own) != POSITIVE
                if not hides_sign and (has_groups or size(own) <= size(link)):
                    link = own
                    break
        shorter[name] = link
    return shorter


def tidied(chain: Chain) -> Chain:
    """Return the chain with each formula in a short form. That is the dear part, so it comes last."""
    variables = [*chain.unknowns, *(x for x in chain.links if not x.is_Dummy)]

    def short(formula: sp.Expr) -> sp.Expr:
        formula = _over_shared_denominators(formula)
        return simplify(formula, variables, effort="quick") if size(formula) <= Effort.SHORT * 2 else formula

    return replace(
        chain,
        links={name: short(link) for name, link in chain.links.items()},
        equations=tuple(map(_over_shared_denominators, chain.equations)),
        positive=tuple(map(short, chain.positive)),
    )


def _over_shared_denominators(formula: sp.Expr) -> sp.Expr:
    """Return the formula with V (1 - x)/(K + x) put together again from its two terms."""
    if not is_arithmetic(formula):
        return formula
    formula = with_parts(formula, [_over_shared_denominators(part) for part in formula.args])
    if not formula.is_Add:
        return formula
    by_denominator: dict[sp.Expr, list[sp.Expr]] = {}
    for term in formula.args:
        brackets = [f for f in sp.Mul.make_args(term) if f.is_Pow and f.base.is_Add and f.exp.is_negative]
        below = sp.Mul(*brackets)
        by_denominator.setdefault(below, []).append(term / below)
    parts = []
    for below, terms in by_denominator.items():
        above = sp.Add(*terms)
        if below != 1 and len(terms) > 1:
            above = simplify(above, effort="quick")
        parts.append(above if below == 1 else multiplied(above, below))
    return min(formula, sp.Add(*parts), key=size)
