"""The one equilibrium that another analysis works at."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._algebra.substitution import is_finite
from derive._analyses.equilibria.analysis import Equilibria, Equilibrium, equilibria_of
from derive._analyses.equilibria.numerical import instances, is_feasible, is_stable, known_values, roots_at
from derive._derivation import Display, Section, eq, series
from derive._derivation.board import Board
from derive._errors import DeriveError, NotApplicable, listing, suggestion
from derive._model import Table, fresh
from derive._syntax.names import canonical
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.system import System

_COORDINATE = re.compile(r"\s*([^\s=<>]+)\s*(==?|>)\s*(\S.*?)\s*")
_CLOSE = 5e-3  # a number picks a coordinate that it gives to three digits


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """An isolated equilibrium. Pass it as `after` to a Board, and call `state` to say that it is used.

    A coordinate with no closed form is one of `unknowns`, fresh symbols that make `equations` vanish.
    """

    system: System
    number: int
    point: Table[sp.Expr]  # every species, the eliminated ones too
    unknowns: tuple[sp.Symbol, ...]
    equations: tuple[sp.Expr, ...]
    jacobian: sp.ImmutableMatrix  # by `system.variables` at the present time
    delayed: Mapping[sp.Expr, sp.ImmutableMatrix]  # by the delay, or by a map's lag in generations
    feasible: Boolean
    stable: Boolean | None  # given that it is feasible; None if undecided
    facts: Facts  # the system's, and that it is feasible and, if it can be, stable
    numbers: Table[float] | None  # the point at the default values, if there it is feasible and unique
    shown: Display | None  # where the point stands, to cite
    _sections: tuple[Section, ...]

    def state(self, board: Board) -> None:
        """Name the equilibrium, and record the assumptions that it is feasible and stable."""
        if self.unknowns:
            board.say("Consider equilibrium {}, where {} must solve", self.number, series(self.unknowns))
            board.show(*(eq(0, equation) for equation in self.equations))
        elif self.shown is not None:
            board.say("Consider the equilibrium {}.", self.shown)
        board.assume(self.feasible, "so that the equilibrium is feasible")
        if self.stable is None or size(self.stable) > 80:
            board.assume(None, "the equilibrium is stable")
        elif self.stable is not sp.false:
            board.assume(self.stable, "so that the equilibrium is stable")


def operating_point(system: System, at: Any = None) -> OperatingPoint:
    """By default the only equilibrium that can be stable, else the only one with every species positive.

    `at` is a number in the list, coordinates such as "Y=0", "X=K, Y>0" or "X=2.5", or a table of them.
    """
    result = equilibria_of(system)
    if not result.equilibria:
        raise NotApplicable("The model has no feasible equilibrium.")
    wanted = _wanted(result, at) if at is not None else []
    chosen = _default(result) if at is None else _picked(result, at, wanted)
    number, linear = result.equilibria.index(chosen) + 1, chosen._verdict.linear
    if chosen.continuum:
        raise NotApplicable(f"Equilibrium {number} is a continuum, and this needs an isolated point.")
    if linear is None or not all(map(is_finite, linear.jacobians.values())):
        raise NotApplicable(f"The equations have no linearisation at equilibrium {number}.")
    names = {x: _unknown(system, x) for x in chosen._verdict.state.open}
    present, *earlier = (sp.ImmutableMatrix(m).xreplace(names) for m in linear.jacobians.values())
    feasible = sp.And(chosen.feasible, *linear.assumed).xreplace(names)
    stable = None if chosen.stable is None else chosen.stable.xreplace(names)
    numbers = [
        p for p in _numbers(result, chosen) if all(_is_near(p, *item) for item in wanted if item[2].is_number)
    ]
    return OperatingPoint(
        system,
        number,
        Table((x, value.xreplace(names)) for x, value in chosen.point.items()),
        tuple(names.values()),
        tuple(equation.lhs.xreplace(names) for equation in chosen.equations),
        present,
        dict(zip(result._dynamics.past, earlier, strict=True)),
        feasible,
        stable,
        system.facts.given(feasible, *([stable] if stable not in (None, sp.false) else [])),
        _unique(result, numbers),
        chosen._shown,
        result._sections,
    )


def _unknown(system: System, x: sp.Symbol) -> sp.Symbol:
    wish = f"{x.name}eq" if "_" in x.name else f"{x.name}_eq"
    return fresh(system.model, wish, domain="positive" if x.is_nonnegative else "real")


def _numbers(result: Equilibria, equilibrium: Equilibrium) -> list[dict[sp.Symbol, Any]]:
    values = known_values(result._dynamics)
    found = [] if values is None else instances(result._dynamics, equilibrium._verdict.state.branch, values)
    return [point for point in found if is_feasible(point)]


def _unique(result: Equilibria, points: list[dict[sp.Symbol, Any]]) -> Table[float] | None:
    dynamics = result._dynamics
    if len(points) > 1:
        points = [
            p for p in points if is_stable(dynamics, roots_at(dynamics, p, known_values(dynamics) or {}))
        ]
    return Table((x, float(value)) for x, value in points[0].items()) if len(points) == 1 else None


def _default(result: Equilibria) -> Equilibrium:
    can_be_stable = [item for item in result.equilibria if item.stable is not sp.false]
    positive = [item for item in result.equilibria if not item._verdict.state.absent]
    for candidates in (can_be_stable, positive, [item for item in positive if item in can_be_stable]):
        if len(candidates) == 1:
            return candidates[0]
    if len(result.equilibria) == 1:
        return result.equilibria[0]
    raise NotApplicable(f"No equilibrium is the obvious one. {_listed(result)}", "Choose one with --at.")


def _listed(result: Equilibria) -> str:
    def written(x: sp.Symbol, value: sp.Expr) -> str:
        return f"{x} = {formula_text(value)}" if size(value) <= 12 and value != x else f"{x} = ..."

    def roots(item: Equilibrium) -> str:
        """Those of an equation with no closed form, which --at takes by a coordinate."""
        x = next(iter(item._verdict.state.open), None)
        found = [] if x is None else [f"{x}={float(point[x]):.5g}" for point in _numbers(result, item)]
        return f", which at the default values is {listing(found, 'or')}" if found else ""

    lines = (
        f"({number}) {', '.join(written(*pair) for pair in item.point.items())}{roots(item)}"
        for number, item in enumerate(result.equilibria, 1)
    )
    return f"The equilibria are: {'; '.join(lines)}."


def _as_number(at: Any) -> int | None:
    if isinstance(at, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", at):
        return int(at)
    return int(at) if isinstance(at, Integral) and not isinstance(at, bool) else None


def _wanted(result: Equilibria, at: Any) -> list[tuple[sp.Symbol, str, sp.Basic]]:
    """The coordinates asked for: a species, = or >, and a formula, or its text as a `Str`."""
    if _as_number(at) is not None:
        return []
    if isinstance(at, Mapping):
        items = [(str(name), "=", value) for name, value in at.items()]
    else:
        matches = [_COORDINATE.fullmatch(part) for part in at.split(",")] if isinstance(at, str) else []
        items = [(m[1], m[2][0], m[3]) for m in matches if m] if all(matches) else []
    if not items or any(relation == ">" and value != "0" for _, relation, value in items):
        raise DeriveError(
            f"--at cannot be {at!r}.",
            f"Give a number in the list, or coordinates such as Y=0. {_listed(result)}",
        )
    species = {x.name: x for x in result.equilibria[0].point}
    for name in (name for name, _, _ in items if name not in species and canonical(name) not in species):
        raise DeriveError(
            f"--at takes a species of the model, and {name} is none.", suggestion(name, species)
        )
    return [
        (species.get(name) or species[canonical(name)], relation, _value(v)) for name, relation, v in items
    ]


def _value(given: Any) -> sp.Basic:
    if isinstance(given, sp.Expr):
        return given
    try:
        number = float(given) if isinstance(given, str | Real) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    return (
        sp.Rational(repr(number))
        if math.isfinite(number)
        else sp.core.symbol.Str("".join(str(given).split()))
    )


def _picked(result: Equilibria, at: Any, wanted: list[tuple[sp.Symbol, str, sp.Basic]]) -> Equilibrium:
    if (number := _as_number(at)) is not None:
        if not 1 <= number <= len(result.equilibria):
            raise DeriveError(f"There is no equilibrium {number}.", _listed(result))
        return result.equilibria[number - 1]
    found = [item for item in result.equilibria if all(_matches(result, item, *pair) for pair in wanted)]
    if len(found) > 1:
        found = [item for item in found if item.stable is not sp.false] or found
    if len(found) != 1:
        problem = "fits several equilibria" if found else "fits no equilibrium"
        raise DeriveError(f"--at {at} {problem}. {_listed(result)}", "Give its number.")
    return found[0]


def _matches(result: Equilibria, item: Equilibrium, x: sp.Symbol, relation: str, wanted: sp.Basic) -> bool:
    value = item.point[x]
    if relation == ">":
        return 1 in item._verdict.state.facts.signs(value)
    if not isinstance(wanted, sp.Expr):
        return "".join(formula_text(value).split()) == wanted.name.replace("**", "^")
    own = {symbol.name: symbol for symbol in value.free_symbols}
    if is_zero(value - wanted.xreplace({s: own.get(s.name, s) for s in wanted.free_symbols})):
        return True
    near = (_is_near(point, x, relation, wanted) for point in _numbers(result, item))
    return bool(wanted.is_number) and wanted != 0 and any(near)


def _is_near(point: Mapping[sp.Symbol, Any], x: sp.Symbol, relation: str, wanted: sp.Expr) -> bool:
    if relation == ">":
        return bool(point[x] > 0)
    return bool(wanted.is_real) and math.isclose(float(point[x]), float(wanted), rel_tol=_CLOSE)
