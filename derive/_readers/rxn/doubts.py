"""Warnings for what is legal but most likely not meant."""

from __future__ import annotations

import difflib
from collections.abc import Iterator

import sympy as sp

from derive._errors import Place, describe, listing
from derive._limits import Input
from derive._model import Model
from derive._readers.rxn.builder import RxnBuilder
from derive._readers.rxn.review import contradicted
from derive._syntax.names import GREEK, canonical

_AS_LATIN = str.maketrans("АВЕКМНОРСТХаеорсух", "ABEKMHOPCTXaeopcyx")  # Cyrillic letters that look the same

Doubt = tuple[str, str, str]  # the name at fault, the problem and the remedy


def doubts(model: Model, builder: RxnBuilder, source: str) -> Iterator[str]:
    yield from builder.scope.warnings
    names = [symbol.name for symbol in (*model.species, *model.parameters, *model.shorthands)]
    found = list(_confusable(names))
    if len(names) < Input.NAMES_TO_COMPARE and len(builder.parsed) < Input.NAMES_TO_COMPARE:
        found += [*_unused_values(model, builder), *_mistaken_formulas(model, builder)]
    for name, problem, remedy in found:
        places = _mentions(builder, name) if len(builder.parsed) < Input.NAMES_TO_COMPARE else []
        yield describe(problem, remedy, places[0] if places else Place(source))
    yield from contradicted(model, source)


def _confusable(names: list[str]) -> Iterator[Doubt]:
    by_case: dict[str, list[str]] = {}
    by_look: dict[str, list[str]] = {}
    for name in names:
        by_look.setdefault(name.translate(_AS_LATIN), []).append(name)
        if sum(map(str.isalpha, name)) >= 3:
            by_case.setdefault(name.lower(), []).append(name)
    for groups, problem, remedy in (
        (by_case, "differ only in case", "Letter case matters: spell them alike if they are one."),
        (by_look, "look alike, but are in different scripts", "Spell them alike if they are one."),
    ):
        yield from ((g[-1], f"{listing(g)} {problem}.", remedy) for g in groups.values() if len(g) > 1)


def _unused_values(model: Model, builder: RxnBuilder) -> Iterator[Doubt]:
    unset = [parameter.name for parameter in model.parameters if parameter not in model.values]
    starts = {
        f"{x.name.lower()}{end}": x for x in model.species if x not in model.initial for end in ("0", "_0")
    }
    for name in (parameter.name for parameter in model.values):
        close = difflib.get_close_matches(name, unset, n=1, cutoff=0.7)
        meant = f"{starts[name.lower()]}(0)" if name.lower() in starts else "".join(close)
        if meant and len(_mentions(builder, name)) == 1:
            yield name, f"{name} has a value but is used nowhere.", f"Did you mean {meant}?"


def _mistaken_formulas(model: Model, builder: RxnBuilder) -> Iterator[Doubt]:
    """Yield the parameters of which nothing is said, and that read as a product or as Euler's number."""
    whole_rates = [reaction.rate for reaction in model.reactions if reaction.rate is not None]
    formulas = sp.Tuple(*model.equations.values(), *model.updates.values(), *whole_rates)
    species = {x.name: x for x in model.species}
    for p in model.parameters:
        if p in model.values or p.name in GREEK or p.name in builder.declared.listed["parameter"]:
            continue
        declare = f"If it is one parameter, add the line `parameter {p}`."
        parts = _as_product(p.name, species)
        if _reads_as_eulers_number(p, formulas):
            yield "e", "e is a parameter here, not Euler's number.", f"Write exp(x) for e^x. {declare}"
        elif parts and _stands_in_for(p, species[parts[-1]], formulas):
            yield p.name, f"{p} is read as one name.", f"Did you mean {'*'.join(parts)}? {declare}"


def _reads_as_eulers_number(p: sp.Symbol, formulas: sp.Tuple) -> bool:
    return p.name == "e" and any(
        power.base == p and not power.exp.is_number for power in formulas.atoms(sp.Pow)
    )


def _stands_in_for(p: sp.Symbol, x: sp.Symbol, formulas: sp.Tuple) -> bool:
    """Return whether p is a factor of some terms, and x of none of those. In rN*N, rN is surely one name."""
    terms = [sp.Mul.make_args(term) for formula in formulas for term in sp.Add.make_args(formula)]
    bases = [factor.as_base_exp()[0] for factors in terms if p in factors for factor in factors]
    return bool(bases) and x not in bases


def _as_product(name: str, species: dict[str, sp.Symbol]) -> list[str]:
    """A letter, and then up to two species, as in rN or βSI."""
    for cut in range(1, len(name)):
        letter, rest = canonical(name[:cut]), name[cut:]
        if (cut == 1 or letter in GREEK) and letter not in species:
            for middle in range(len(rest)):
                parts = [part for part in (rest[:middle], rest[middle:]) if part]
                if all(part in species for part in parts):
                    return [letter, *parts]
    return []


def _mentions(builder: RxnBuilder, name: str) -> list[Place]:
    return [
        statement.place(token.start_pos)
        for statement, tree in builder.parsed
        for token in tree.scan_values(lambda token: token is not None and canonical(token) == name)
    ]
