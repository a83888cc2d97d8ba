"""The equations of a small model, written out line by line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from derive._algebra.signs import evident, is_open
from derive._codegen.body import Body, enclosed
from derive._codegen.frame import Frame, Function
from derive._codegen.printer import sum_text
from derive._codegen.slopes import Slopes
from derive._model import Reaction, net_change, propensity, rate
from derive._syntax.order import is_loss
from derive._syntax.printer import side_text

_ROUNDING = 1e-14  # of its terms; a smaller difference is what floats leave of zero

Terms = list[tuple[bool, str]]  # each with whether it is subtracted


def functions(frame: Frame) -> list[Function]:
    model = frame.model
    rates = [rate(model, reaction) for reaction in model.reactions]
    found = [_rhs(frame, rates), _jacobian(frame, rates)]
    return [*found, _propensities(frame)] if model.reactions else found


def stoichiometry(frame: Frame) -> list[str]:
    """The rows of the matrix, each with its species."""
    changes = [net_change(reaction) for reaction in frame.model.reactions]
    body = frame.body(())
    cells = [[body.text(sp.S(change.get(x, 0))) for change in changes] for x in frame.state]
    width = max((len(cell) for row in cells for cell in row), default=0)
    lines = []
    for x, row in zip(frame.state, cells, strict=True):
        first, *others = enclosed("[", [cell.rjust(width) for cell in row], "],")
        lines += [f"{first}  # {frame.names.of[x]}", *others]
    return lines


def _described(reaction: Reaction) -> str:
    scheme = (
        f"{side_text(reaction.reactants)} {'<->' if reaction.net else '->'} {side_text(reaction.products)}"
    )
    return ", ".join(filter(None, (scheme, reaction.label, reaction.caption)))


def _named_rates(frame: Frame, body: Body, rates: Sequence[sp.Expr], *stems: str) -> list[str]:
    names = body.names.numbered(len(rates), *stems)
    for name, formula, reaction in zip(names, rates, frame.model.reactions, strict=True):
        body.assign(name, body.text(formula), _described(reaction))
    return names


def _term(body: Body, count: int | sp.Rational, name: str) -> tuple[bool, str]:
    return bool(count < 0), name if abs(count) == 1 else f"{body.text(sp.S(abs(count)))} * {name}"


def _rhs(frame: Frame, rates: Sequence[sp.Expr]) -> Function:
    model = frame.model
    body = frame.body([*rates, *model.equations.values()])
    terms: dict[sp.Basic, Terms] = {x: [] for x in frame.state}
    for name, reaction in zip(
        _named_rates(frame, body, rates, "v", "rate", "flux"), model.reactions, strict=True
    ):
        for x, count in net_change(reaction).items():
            terms[x].append(_term(body, count, name))
    body.gap()
    names = [body.names.fresh(f"d{x.name}_dt") for x in frame.state]
    for name, x in zip(names, frame.state, strict=True):
        body.assign(name, body.text(model.equations[x]) if x in model.equations else sum_text(terms[x]))
    frame.stack(body, names)
    return frame.function("rhs", f"t, y, p{frame.past}", "dy/dt, in the order of SPECIES.", body)


def _jacobian(frame: Frame, rates: Sequence[sp.Expr]) -> Function:
    model, slopes = frame.model, Slopes(frame.state)
    terms: dict[tuple[sp.Basic, sp.Basic], list[sp.Expr]] = {}
    changes = [*map(net_change, model.reactions), *({x: 1} for x in model.equations)]
    for change, formula in zip(changes, [*rates, *model.equations.values()], strict=True):
        for by, slope in slopes(formula).items():
            for x, count in change.items():
                terms.setdefault((x, by), []).append(count * slope)
    doc = "J[i, j] is the derivative of rhs[i] by y[j]" + (
        ", with the past held fixed." if frame.past else "."
    )
    return jacobian(frame, {pair: sp.Add(*parts) for pair, parts in terms.items()}, doc)


def jacobian(frame: Frame, entries: Mapping[tuple[sp.Basic, sp.Basic], sp.Expr], doc: str) -> Function:
    """The function that fills a dense matrix with the entries that are not zero."""
    body = frame.body(entries.values(), are_slopes=True)
    matrix, count = body.names.fresh("J"), len(frame.state)
    body.assign(matrix, f"np.zeros(({count}, {count}, *{frame.helper('_shape')}({frame.inputs()})))")
    for x, by in sorted(entries, key=lambda pair: (frame.place[pair[0]], frame.place[pair[1]])):
        if entries[x, by] != 0:
            body.assign(f"{matrix}[{frame.place[x]}, {frame.place[by]}]", body.text(entries[x, by]))
    body.lines.append(f"return {matrix}")
    return frame.function("jacobian", f"t, y, p{frame.past}", doc, body)


def _inexact_differences(rate: sp.Expr, species: Sequence[sp.Basic]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Yield each factor like a - b X, which floats can make negative at its zero, with what it subtracts."""
    for bracket in sp.Mul.make_args(rate):
        if not (bracket.is_Add and is_open(evident(bracket))):
            continue
        losses = [-term for term in bracket.args if is_loss(term)]
        if losses and not _is_exact_at_zero(bracket, species):
            yield bracket, losses[0]


def _is_exact_at_zero(bracket: sp.Add, species: Sequence[sp.Basic]) -> bool:
    """Return whether it reads N - 2 X or 1 - X/K, whose zero at a whole count floats do not miss."""
    above, below = sp.fraction(1 - bracket)
    if above in species and below.is_Atom:
        return True
    counted = [term.as_coeff_Mul() for term in bracket.args if term.has(*species)]
    return all(number.is_Integer and rest in species for number, rest in counted)


def _propensities(frame: Frame) -> Function:
    formulas = [propensity(frame.model, reaction) for reaction in frame.model.reactions]
    body = frame.body(formulas)
    names = _named_rates(frame, body, formulas, "a", "rate", "flux")
    for name, formula in zip(names, formulas, strict=True):
        for bracket, loss in _inexact_differences(formula, frame.state):
            is_left = f"abs({body.text(bracket)}) > {_ROUNDING} * abs({body.text(loss)})"
            body.assign(name, f"{name} * ({is_left})", "0, where only rounding is left")
    frame.stack(body, names, "n")
    arguments = "n, p"
    if frame.timed or frame.past:
        arguments += ", t=0.0"
    if frame.past:
        arguments += ", past=None"
    doc = "How often each reaction fires, given the counts n."
    return frame.function("propensities", arguments, doc, body, "n")
