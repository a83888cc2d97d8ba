"""Finds the parameters that are other names run together, as in rN or beta*SI, from their terms."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain

import sympy as sp

from derive._model import Model
from derive._readers.rxn.slips.vocabulary import Vocabulary
from derive._syntax.names import GREEK, canonical

_FACTORS = 3  # species in one product, as in a reaction of the third order
_LETTERS = 24  # in one factor
_COEFFICIENT = rf"(?:{'|'.join(GREEK)}|[^\W\d_])(?:_?\d+)?"


Holders = list[tuple[sp.Symbol | None, sp.Expr]]  # the formulas with a parameter, and whose rules they are


def products(model: Model, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """Return the factors that each such parameter stands for. Nothing is said of it, and it has no value."""
    whole_rates = [(None, reaction.rate) for reaction in model.reactions if reaction.rate is not None]
    holding: dict[sp.Symbol, Holders] = defaultdict(list)
    for subject, formula in (*model.equations.items(), *model.updates.items(), *whole_rates):
        for symbol in formula.free_symbols:
            holding[symbol].append((subject, formula))
    unused = {p.name for p in model.values if vocabulary.mentions[p.name] == 1}
    suspects = [p for p in model.parameters if vocabulary.is_open(p.name) and p.name not in GREEK]
    species = {x.name: x for x in model.species}
    found: dict[str, list[str]] = {}
    for p in suspects:
        meanings = chain(
            _with_species(p, species, holding[p], vocabulary),
            _with_unused_value(p.name, unused, vocabulary),
            _as_species(p, holding[p], vocabulary),
        )
        if factors := next(meanings, None):
            found[p.name] = factors
    if any(len(factors) > 1 for factors in found.values()):
        for p in suspects:
            if factors := next(_of_the_same_habit(p, species, holding[p], vocabulary), None):
                found.setdefault(p.name, factors)
    return found


def as_product(name: str, vocabulary: Vocabulary) -> Iterator[list[str]]:
    """Yield the ways to read a name as species, alone or after a letter or a parameter with a value."""
    for cut in range(min(len(name), _LETTERS)):
        coefficient = canonical(name[:cut])
        is_known = coefficient in vocabulary.defined or re.fullmatch(_COEFFICIENT, coefficient)
        if not cut or (is_known and coefficient not in vocabulary.species):
            yield from (
                [coefficient, *parts] if cut else parts for parts in _splits(name[cut:], vocabulary.species)
            )


def _with_species(
    p: sp.Symbol, species: dict[str, sp.Symbol], holders: Holders, vocabulary: Vocabulary
) -> Iterator[list[str]]:
    """Yield the readings as a product whose last species is missing from the terms."""
    for factors in as_product(p.name, vocabulary) if holders else []:
        last = species.get(factors[-1])
        may_be_subscript = len(factors) == 2 and factors[0] not in species
        if last is None or (may_be_subscript and _is_supply(p, last, holders, species.values())):
            continue
        if _stands_in_for(p, last, holders) or (factors[0].islower() and _is_only_link(p, last, holders)):
            yield factors


def _is_supply(p: sp.Symbol, x: sp.Symbol, holders: Holders, species: Collection[sp.Symbol]) -> bool:
    """Return whether p feeds x against a decay that is written with its *, as kx does in kx - d*x."""
    terms = [term for subject, formula in holders if subject == x for term in sp.Add.make_args(formula)]
    losses = [term for term in terms if term.could_extract_minus_sign()]
    decays = [term for term in losses if x in term.args and not (term / x).has(*species)]
    return bool(decays) and not any(term.has(p) for term in losses)


def _of_the_same_habit(
    p: sp.Symbol, species: dict[str, sp.Symbol], holders: Holders, vocabulary: Vocabulary
) -> Iterator[list[str]]:
    """Yield readings on less evidence, for a file that runs other names together: ahN in 1 + ahN."""
    inner: Holders = [(None, part) for _, formula in holders for part in (formula, *formula.atoms(sp.Add))]
    readings = [
        *as_product(p.name, vocabulary),
        *([p.name[0], *rest] for rest in as_product(p.name[1:], vocabulary)),
    ]
    for factors in readings:
        is_small = all(factor.islower() or factor in species for factor in factors)
        if is_small and factors[-1] in species and _stands_in_for(p, species[factors[-1]], inner):
            yield factors


def _with_unused_value(name: str, unused: set[str], vocabulary: Vocabulary) -> Iterator[list[str]]:
    """Yield the ways to read a name as known ones, of which one has a value and is used nowhere else."""
    for parts in _splits(name, vocabulary.species | vocabulary.defined) if unused else []:
        if unused.intersection(parts):
            yield parts


def _as_species(p: sp.Symbol, holders: Holders, vocabulary: Vocabulary) -> Iterator[list[str]]:
    """Yield x^2 for an x2 in the rule for x, and X for the x in a rule for X that has no species at all."""
    for x, formula in holders:
        if x is None or p in sp.Add.make_args(formula):  # a term by itself is a supply
            continue
        is_numbered = any(f"{x.name}{n}" in vocabulary.mentions for n in "01")
        if p.name in (f"{x.name}2", f"{x.name}3") and not is_numbered and _stands_in_for(p, x, holders):
            yield [f"{x.name}^{p.name[-1]}"]
        has_species = any(symbol.name in vocabulary.species for symbol in formula.free_symbols)
        if p.name == x.name.swapcase() and not has_species:
            yield [x.name]


def _splits(word: str, names: Collection[str], most: int = _FACTORS) -> Iterator[list[str]]:
    """Yield the ways to write a word as up to `most` of the names."""
    if canonical(word) in names:
        yield [canonical(word)]
    for cut in range(1, min(len(word), _LETTERS)) if most > 1 else []:
        if canonical(word[:cut]) in names:
            yield from ([canonical(word[:cut]), *rest] for rest in _splits(word[cut:], names, most - 1))


def _stands_in_for(p: sp.Symbol, x: sp.Symbol, holders: Holders) -> bool:
    """Return whether p is a factor of some terms, and x of none of those. In rN*N, rN is surely one name."""
    terms = [sp.Mul.make_args(term) for _, formula in holders for term in sp.Add.make_args(formula)]
    bases = [factor.as_base_exp()[0] for factors in terms if _above(p, factors) for factor in factors]
    return bool(bases) and not any(base == x or _is_exchange(base, x) for base in bases)


def _is_exchange(factor: sp.Expr, x: sp.Symbol) -> bool:
    """Return whether the factor is like S2 - S, as in dS*(S2 - S), and unlike K - N, as in rN*(K - N)."""
    others = factor.free_symbols - {x}
    return factor.is_Add and -x in factor.args and any(y.name.startswith(x.name) for y in others)


def _above(p: sp.Symbol, factors: tuple[sp.Expr, ...]) -> bool:
    return any(base == p and power.is_positive for base, power in (f.as_base_exp() for f in factors))


def _is_only_link(p: sp.Symbol, x: sp.Symbol, holders: Holders) -> bool:
    """Return whether p is a term in a bracket, in rules that otherwise lack x, as by is in x*(a - by)."""
    if any(subject in (None, x) or formula.has(x) for subject, formula in holders):
        return False
    factors = [
        f for _, formula in holders for term in sp.Add.make_args(formula) for f in sp.Mul.make_args(term)
    ]
    return any(factor.is_Add and (p in factor.args or -p in factor.args) for factor in factors)
