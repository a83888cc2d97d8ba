"""A model as the text that reads back as the same model."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._errors import NotApplicable
from derive._model import Distribution, Model, Reaction, Shifted, Total, rate_as_written, symbol_for_value
from derive._syntax.printer import SyntaxPrinter, law_text, side_text
from derive._writers.convert.shorthands import abbreviator

_WIDTH = 100
_WIDEST_ALIGNED = 50


def write(model: Model) -> str:
    if not model.species and model.kind == "equations":
        raise NotApplicable(
            "The model has no species, and the model language needs one.", "Convert it to SBML."
        )
    writer = _Writer(model)
    paragraphs = (
        writer.heading(),
        writer.declarations(),
        writer.values(),
        writer.shorthands(),
        writer.dynamics(),
        writer.initial_values(),
        writer.requests(),
    )
    return "\n\n".join(text for lines in paragraphs if (text := "\n".join(lines))) + "\n"


def left_out(model: Model) -> Iterator[str]:
    if model._printed.keys() - {x.name for x in model.species}:
        yield "the symbols to print for parameters"


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._printer = SyntaxPrinter(model.species)
        self._short = abbreviator(model)
        self._current = {x: Shifted(x, 0) for x in model.species} if model.kind in ("map", "chain") else {}
        self._text = cache(self._printer.doprint)

    def _formula(self, formula: sp.Expr) -> str:
        """With its shorthands, and in generations with X[t] for X."""
        return self._text(self._in_generations(self._short(formula)))

    def _value(self, value: sp.Expr) -> str:
        """0.3 as it was most likely typed, where a formula would have 3/10."""
        is_short_decimal = value.is_Rational and value.q > 1 and 1000 % value.q == 0 and abs(value) < 10**6
        return repr(float(value)) if is_short_decimal else self._text(value)

    def _in_generations(self, formula: sp.Expr) -> sp.Expr:
        return (
            formula.xreplace(self._current | {s: s for s in formula.atoms(Shifted)})
            if self._current
            else formula
        )

    def _described(self, line: str, symbol: sp.Symbol) -> str:
        words = self._model._descriptions.get(symbol.name)
        return f"{line}  # {words}" if words else line

    def heading(self) -> Iterator[str]:
        if self._model.title:
            yield 'title "' + re.sub(r'(["\\])', r"\\\1", self._model.title) + '"'

    def _species(self) -> Iterator[str]:
        model = self._model
        aliases = [
            f"{x} as {model._printed[x.name]}" if x.name in model._printed else x.name for x in model.species
        ]
        if any(x.name in model._descriptions for x in model.species):
            yield from (
                self._described(f"species {alias}", x)
                for x, alias in zip(model.species, aliases, strict=True)
            )
        else:
            yield from _listed("species", aliases)

    def declarations(self) -> Iterator[str]:
        model = self._model
        yield from self._species()
        # Their values put the parameters in order, if each has one.
        freed = [s for s in (*model.parameters, *model.shorthands) if s.name in ("t", "pi")]
        declared = model.parameters if freed or len(model.values) < len(model.parameters) else ()
        yield from _listed("parameter", dict.fromkeys([*declared, *freed]))
        yield from _listed("real", self._widened())
        yield from _listed(
            "function", sorted({call.func.__name__ for call in self._formulas().atoms(AppliedUndef)})
        )
        if not model.combinatorial:
            yield "combinatorial off"

    def _widened(self) -> list[sp.Symbol]:
        """The symbols that need a wider sign than their values would give them."""
        model = self._model
        wide = [x for x in model.species if not x.is_nonnegative] + [
            p
            for p in model.parameters
            if not p.is_positive and p != symbol_for_value(p.name, model.values.get(p))
        ]
        return [symbol for symbol in wide if symbol.name not in model._folded]  # real only to keep a case

    def _formulas(self) -> sp.Tuple:
        model = self._model
        laws = [*(draw.law for draw in model.draws), *model.random.values(), model.offspring]
        tables = (model.equations, model.updates, model.initial, model.shorthands, model.scales, model.noise)
        single = (model.survival, model.fecundity, model.environmental_noise, model.demographic_noise)
        formulas = {*model.assumptions, *single}
        for reaction in model.reactions:
            formulas.update((reaction.constant, reaction.rate))
        for law in filter(None, laws):
            formulas.update(law.arguments)
        for table in tables:
            formulas.update(table.values())
        for total in model.totals:
            formulas.update((total.value, total.sum))
        return sp.Tuple(*(formulas - {None}))

    def values(self) -> Iterator[str]:
        model = self._model
        return (
            self._described(f"{p} = {self._value(model.values[p])}", p)
            for p in model.parameters
            if p in model.values
        )

    def shorthands(self) -> Iterator[str]:
        for name, formula in self._model.shorthands.items():
            yield self._described(f"{name} = {self._text(self._in_generations(formula))}", name)

    def dynamics(self) -> Iterator[str]:
        model = self._model
        reactions = [_forwards(r) for r in model.reactions if r.reactants or r.products]
        yield from self._reactions(reactions)
        if model.kind in ("network", "equations") and not reactions and not model.equations:
            yield from (f"d{x}/dt = 0" for x in model.species)
        for x, formula in model.equations.items():
            yield f"d{x}/dt = {self._formula(formula)}"
        yield from self._generations()

    def _generations(self) -> Iterator[str]:
        """Yield the lines of a map, a chain, a branching process or a life table."""
        model = self._model
        yield from (f"{p} ~ {self._law(law)}" for p, law in model.random.items())
        for draw in model.draws:
            yield f"{', '.join(f'{x}[t+1]' for x in draw.targets)} ~ {self._law(draw.law)}"
        yield from (f"{x}[t+1] = {self._formula(rule)}" for x, rule in model.updates.items())
        if model.offspring is not None:
            yield f"offspring {self._law(model.offspring)}"
        for name, schedule in (("survival", model.survival), ("fecundity", model.fecundity)):
            if schedule is not None:
                yield f"{name}({schedule.variables[0]}) = {self._text(schedule.expr)}"

    def _law(self, law: Distribution) -> str:
        return law_text(replace(law, arguments=tuple(map(self._in_generations, law.arguments))))

    def _reactions(self, reactions: Sequence[Reaction]) -> Iterator[str]:
        rows = [self._row(*directions) for directions in _paired(reactions)]
        width = max((len(row[0]) for row in rows if len(row[0]) <= _WIDEST_ALIGNED), default=0)
        for scheme, speeds, caption in rows:
            yield f"{scheme:{width}} @ {speeds}" + (f"  # {caption}" if caption else "")

    def _row(self, first: Reaction, *back: Reaction) -> tuple[str, str, str]:
        """Return the scheme, the rates and the caption of a reaction, with its reverse if it has one."""
        label = f"{first.label}: " if first.label else ""
        arrow = "<->" if back or first.net else "->"
        scheme = f"{label}{side_text(first.reactants)} {arrow} {side_text(first.products)}"
        speeds = ", ".join(self._formula(rate_as_written(r)) for r in (first, *back))
        return scheme, f"rate = {speeds}" if first.constant is None else speeds, first.caption

    def initial_values(self) -> Iterator[str]:
        return (f"{x}(0) = {self._value(value)}" for x, value in self._model.initial.items())

    def requests(self) -> Iterator[str]:
        model = self._model
        yield from (f"assume {self._text(condition)}" for condition in model.assumptions)
        yield from (f"assume {symbol} >= 0" for symbol in self._widened() if symbol.is_nonnegative)
        yield from _listed("constant", [name for name in model._held if name in model])
        yield from map(self._total, model.totals)
        for keyword in ("fast", "small", "keep", "input", "infected"):
            yield from _listed(keyword, getattr(model, "inputs" if keyword == "input" else keyword))
        yield from (f"scale {p} = {self._text(series)}" for p, series in model.scales.items())
        noises = {"environmental": model.environmental_noise, "demographic": model.demographic_noise}
        for name, deviation in (*noises.items(), *model.noise.items()):
            if deviation is not None:
                yield f"noise {name}: {self._text(deviation)}"

    def _total(self, total: Total) -> str:
        """The species that it eliminates comes last."""
        present = total.sum.free_symbols
        order = sorted((x for x in self._model.species if x in present), key=lambda x: x == total.last)
        return (
            f"total {self._text(total.value)} = {self._printer.sum([total.sum.diff(x) * x for x in order])}"
        )


def _forwards(reaction: Reaction) -> Reaction:
    """The language refuses a rate that is a negative number, so such a reaction is turned round."""
    speed = reaction.rate
    if speed is not None and speed.is_number and speed.is_negative:
        return replace(reaction, reactants=reaction.products, products=reaction.reactants, rate=-speed)
    return reaction


def _paired(reactions: Sequence[Reaction]) -> list[list[Reaction]]:
    """Each reaction alone, or with the next if that is its reverse."""

    def manner(reaction: Reaction) -> tuple[object, ...]:
        return reaction.label, reaction.caption, reaction.constant is None, reaction.net

    groups: list[list[Reaction]] = []
    for reaction in reactions:
        last = groups[-1][0] if groups and len(groups[-1]) == 1 and not reaction.net else None
        if (
            last
            and (last.products, last.reactants) == (reaction.reactants, reaction.products)
            and manner(last) == manner(reaction)
        ):
            groups[-1].append(reaction)
        else:
            groups.append([reaction])
    return groups


def _listed(keyword: str, items: Iterable[object]) -> Iterator[str]:
    line = ""
    for item in map(str, items):
        if line and len(line) + len(item) > _WIDTH:
            yield line
            line = ""
        line = f"{line}, {item}" if line else f"{keyword} {item}"
    if line:
        yield line
