"""The equations of a large network, as tables of numbers.

Each rate is a number, times a coefficient, times its reactants. A coefficient is a parameter or a formula;
a whole rate is a coefficient without reactants, and an equation is a reaction that adds one of its species.
So the only formulas that are printed are the distinct coefficients.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive._codegen.body import enclosed
from derive._codegen.frame import Frame, Function
from derive._codegen.slopes import Slopes
from derive._model import Delayed, net_change, rate_as_written, symmetry_factor


@dataclass(frozen=True)
class Tables:
    rates: str  # a line for each rate: number, coefficient, reactants
    changes: str  # a line for each entry of the stoichiometry: species, rate, change
    slopes: str  # a line for each derivative of a varying coefficient: coefficient, species
    order: int  # the most reactants of any rate
    reactions: int
    fixed: int  # how many coefficients stay the same in time
    varying: int
    functions: list[Function]


def tabulate(frame: Frame) -> Tables:
    """Return the tables of a model in continuous time, and the functions that give its coefficients."""
    model = frame.model
    formulas = [rate_as_written(r) for r in model.reactions]
    formulas += model.equations.values()
    split = {formula: _split(formula) for formula in dict.fromkeys(formulas)}
    fixed, varying = _fixed_and_varying(frame, [coefficient for _, coefficient in split.values()])
    index = {c: row for row, c in enumerate([*frame.parameters, *fixed, *varying])}

    mass_action = _mass_action(frame)
    order = max([1, *(len(reactants) for reactants, _ in mass_action)])
    rates = []
    for formula, (reactants, divisor) in zip(formulas, mass_action, strict=True):
        number, coefficient = split[formula]
        padding = [-1] * (order - len(reactants))
        rates.append((_short(number / divisor), index[coefficient], *reactants, *padding))

    gradient = Slopes(frame.state)
    slopes = {(index[c], frame.place[x]): slope for c in varying for x, slope in gradient(c).items()}
    return Tables(
        rates=_lines(rates),
        changes=_changes(frame),
        slopes=_lines(slopes),
        order=order,
        reactions=len(model.reactions),
        fixed=len(fixed),
        varying=len(varying),
        functions=_functions(frame, fixed, varying, list(slopes.values())),
    )


def _fixed_and_varying(frame: Frame, coefficients: Iterable[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Return the distinct coefficients that are formulas: those constant in time, and the others."""
    fixed, varying = [], []
    moving = {frame.model._time, *frame.state}
    for coefficient in dict.fromkeys(coefficients):
        if coefficient in frame.position:
            continue
        if coefficient.has(Delayed) or not moving.isdisjoint(coefficient.free_symbols):
            varying.append(coefficient)
        else:
            fixed.append(coefficient)
    return fixed, varying


def _mass_action(frame: Frame) -> list[tuple[list[int], int]]:
    """Return for each rate the row of each copy of a reactant, and the number that divides its constant."""
    model, place = frame.model, frame.place
    rates: list[tuple[list[int], int]] = []
    for reaction in model.reactions:
        if reaction.constant is None:
            rates.append(([], 1))
            continue
        rows = [place[x] for x, count in reaction.reactants for _ in range(count)]
        has_copies = len(rows) > len(reaction.reactants)
        rates.append((rows, symmetry_factor(model, reaction) if has_copies else 1))
    return rates + [([], 1) for _ in model.equations]


def _changes(frame: Frame) -> str:
    model, place = frame.model, frame.place
    changes = [
        f"{place[x]} {column} {count if type(count) is int else float(count)}"
        for column, reaction in enumerate(model.reactions)
        for x, count in net_change(reaction).items()
    ]
    changes += [f"{place[x]} {column} 1" for column, x in enumerate(model.equations, len(model.reactions))]
    return "\n".join(changes)


def _functions(
    frame: Frame, fixed: Sequence[sp.Expr], varying: Sequence[sp.Expr], derivatives: Sequence[sp.Expr]
) -> list[Function]:
    functions = [_fixed(frame, fixed)] if fixed else []
    if varying:
        doc = "The coefficients that change with the state or in time."
        functions.append(_listing(frame, "_varying", doc, varying))
    if derivatives:
        doc = "Their derivatives, in the order of _SLOPES."
        functions.append(_listing(frame, "_slopes", doc, derivatives))
    return functions


def _split(formula: sp.Expr) -> tuple[float, sp.Expr]:
    number, rest = formula.as_coeff_Mul()
    return (number.p / number.q if number.is_Rational and abs(number.p) < 1e300 else float(number)), rest


def _short(number: float) -> str:
    return repr(number).removesuffix(".0")


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    return "\n".join(" ".join(map(str, row)) for row in rows)


def _fixed(frame: Frame, formulas: Sequence[sp.Expr]) -> Function:
    body = frame.body(formulas)
    texts = [body.text(formula) for formula in formulas]
    body.lines += enclosed(f"return {frame.helper('_stack')}([", texts, "], p, p)")
    return frame.function("_fixed", "p", "The coefficients that are formulas in the parameters.", body)


def _listing(frame: Frame, name: str, doc: str, formulas: Sequence[sp.Expr]) -> Function:
    body = frame.body(formulas)
    frame.stack(body, [body.text(formula) for formula in formulas])
    return frame.function(name, f"t, y, p{frame.past}", doc, body)
