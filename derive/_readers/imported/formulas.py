"""Writes out trees and their definitions as SymPy formulas, once they are known to be within the limits."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from derive._errors import DeriveError, Place, UnsupportedError, suggestion
from derive._limits import Input
from derive._readers import numbers
from derive._readers.imported.cases import with_cases_outside
from derive._readers.imported.operations import ARITHMETIC, RAISING, quantity
from derive._readers.imported.terms import Apply, Definition, Name, Term, apply, nodes
from derive._readers.limits import SIMPLIFY, Size, operation_size
from derive._readers.signs import folded_names

UNDEFINED = (TypeError, ValueError, ArithmeticError, NotImplementedError)  # how SymPy refuses arguments
_NOT_FINITE = frozenset((sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I))


class NoValue(DeriveError):
    """A formula is nowhere finite and real."""


class _Frame(NamedTuple):
    place: Place
    bound: Mapping[str, object]  # a function's arguments: their sizes, or their values
    path: tuple[str, ...] = ()


class ImportedFormulas:
    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self._definitions = definitions
        self._sizes: dict[tuple[str, tuple[Size, ...]], Size] = {}
        self._values: dict[tuple[str, tuple[sp.Basic, ...]], sp.Basic] = {}
        self._growth = 0
        self.folded: set[str] = set()  # names whose signs have chosen a case of a formula

    def written_out(self, term: Term, place: Place) -> sp.Basic:
        """A number, a formula or a condition. It may be infinite or NaN."""
        self._growth += self._measure(term, _Frame(place, {}), 0).nodes
        if self._growth > Input.GROWTH:
            problem = f"Written out, the formulas grow by more than the limit of {Input.GROWTH:,} parts."
            raise DeriveError(problem, "Simplify the definitions that they share.", place)
        return self._build(term, _Frame(place, {}))

    def finite(self, term: Term, place: Place) -> sp.Expr:
        formula = self.written_out(apply(quantity, term), place)
        if is_real_and_finite(formula):
            return formula
        with suppress(*UNDEFINED):
            formula = formula.replace(_may_absorb_infinity, with_cases_outside)
        formula = formula.replace(sp.Piecewise, _finite_cases)
        if not is_real_and_finite(formula):
            raise self._no_value(term, place)
        return formula

    def _no_value(self, term: Term, place: Place) -> DeriveError:
        """Return the error for a formula that is not finite. It names a definition that is not, if any."""
        seen, waiting = set(), [term]
        while waiting:
            for name in nodes(waiting.pop()):
                if not isinstance(name, Name) or name.key in seen or name.key not in self._definitions:
                    continue
                seen.add(name.key)
                body = self._definitions[name.key].body
                if isinstance(body, Apply | Name) or is_real_and_finite(body):
                    waiting.append(body)
                elif name.parts:
                    problem = f"The function {name.key} is a placeholder, whose formula has no value."
                    return UnsupportedError(problem, "Write out what it stands for.", place)
                else:
                    problem = f"This has no finite, real value, and neither has {_shown(name.key)} in it."
                    return NoValue(problem, f"Give {_shown(name.key)} a finite value in the file.", place)
        return NoValue("This has no finite, real value.", "Look for a division by zero or a log(0).", place)

    def _measure(self, term: Term, frame: _Frame, level: int) -> Size:
        self._growth -= 1  # what stands in the file is no growth
        size = Size(depth=level) if level > Input.NESTING else self._size(term, frame, level + 1)
        if problem := size.excess():
            raise DeriveError(problem, SIMPLIFY, frame.place)
        return size

    def _size(self, term: Term, frame: _Frame, level: int) -> Size:
        if not isinstance(term, Apply | Name):
            return self._size(Apply(term.func, term.args), frame, level) if term.args else Size()
        parts = tuple(self._measure(part, frame, level) for part in term.parts)
        if isinstance(term, Apply):
            return operation_size(parts, raises=term.operation in RAISING)
        if term.key in frame.bound and not parts:
            return frame.bound[term.key]  # type: ignore[return-value]
        if (term.key, parts) not in self._sizes:
            definition = self._definition(term, frame)
            bound = dict(zip(definition.arguments, parts, strict=True))
            inner = _Frame(definition.place, bound, (*frame.path, term.key))
            self._sizes[term.key, parts] = self._measure(definition.body, inner, level)
        body = self._sizes[term.key, parts]
        return body._replace(nodes=body.nodes + sum(part.nodes for part in parts))

    def _definition(self, name: Name, frame: _Frame) -> Definition:
        shown = _shown(name.key)
        if name.key not in self._definitions:
            known = [key for key in self._definitions if key.isidentifier()][:2000]
            raise DeriveError(f"{shown} is not defined.", suggestion(shown, known), frame.place)
        definition = self._definitions[name.key]
        if name.key in frame.path:
            circle = [*map(_shown, frame.path[frame.path.index(name.key) :]), shown]
            problem = f"The definition of {shown} is circular: {' -> '.join(circle)}."
            raise DeriveError(problem, "Give one of these names a value instead.", definition.place)
        if len(name.parts) != len(definition.arguments):
            problem = f"{shown} cannot take {len(name.parts)} arguments."
            raise DeriveError(problem, f"Give it {len(definition.arguments)}.", frame.place)
        return definition

    def _build(self, term: Term, frame: _Frame) -> sp.Basic:
        if not isinstance(term, Apply | Name):
            return term
        parts = tuple(self._build(part, frame) for part in term.parts)
        if isinstance(term, Apply):
            return self._applied(term, parts, frame.place)
        if term.key in frame.bound and not parts:
            return frame.bound[term.key]
        if (term.key, parts) not in self._values:
            definition = self._definitions[term.key]
            inner = _Frame(definition.place, dict(zip(definition.arguments, parts, strict=True)))
            self._values[term.key, parts] = self._build(definition.body, inner)
        return self._values[term.key, parts]

    def _applied(self, term: Apply, parts: tuple[sp.Basic, ...], place: Place) -> sp.Basic:
        try:
            value = term.operation(*parts)
            if term.operation not in ARITHMETIC:
                self.folded |= folded_names(term.operation, parts, value)
        except numbers.NumberTooLarge as reason:
            raise too_large(reason, place) from None
        except UNDEFINED:
            raise DeriveError(
                "A function cannot take these arguments.", "Check their number and values.", place
            ) from None
        return value


def _may_absorb_infinity(part: sp.Basic) -> bool:
    """Whether a part may be finite where a case within it is not, as x/K is for K = piecewise(INF, …)."""
    return isinstance(part, sp.Pow | sp.exp | sp.Min | sp.Max) and part.has(sp.oo, -sp.oo)


def _finite_cases(*cases: sp.Basic) -> sp.Expr:
    """Editors close a piecewise formula with NaN. Without such a case, it has no value there either."""
    kept, elsewhere = [], sp.true
    for value, condition in (case.args for case in cases):
        if is_real_and_finite(value):
            kept.append((value, condition & elsewhere))
        else:
            elsewhere &= ~condition
    return sp.Piecewise(*kept) if kept else sp.nan


def is_real_and_finite(formula: sp.Basic) -> bool:
    """Whether a formula holds no infinity, NaN or imaginary number."""
    return (
        all(map(is_real_and_finite, formula.args))
        if formula.args
        else formula.is_Symbol or formula not in _NOT_FINITE
    )


def too_large(reason: numbers.NumberTooLarge, place: Place) -> DeriveError:
    return DeriveError(f"This {reason}.", "Change the units, or let a parameter stand for it.", place)


def _shown(key: str) -> str:
    """A key is a name, which a reader may follow with a space and marks of its own."""
    return key.partition(" ")[0][:100]
