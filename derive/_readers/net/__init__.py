"""The reader of BioNetGen's .net files.

Networks run to tens of thousands of reactions but few distinct constants and sides, so each is read once.
"""

from __future__ import annotations

import re
from collections import Counter
from pathlib import PurePath

import sympy as sp

from derive._errors import DeriveError, Place, UnsupportedError, describe, listing
from derive._limits import Input
from derive._model import GivenSigns, Model, Reaction, Side, Table
from derive._readers.imported import operations as op
from derive._readers.imported.terms import Name, Term, apply
from derive._readers.mistakes import Mistakes
from derive._readers.net.blocks import Line, blocks
from derive._readers.net.laws import LAWS
from derive._readers.net.parser import NAME, NUMBER, parse_formula
from derive._readers.net.quantities import Quantities

_NAMED_LAW = re.compile(rf"(?:({NUMBER})\*)?({NAME})\s+([\w.].*)")
_ELEMENTARY = re.compile(r"\bEle\s+(?=[\w.])")  # mass action, which needs no name
_RULE = re.compile(r"\s*_*(\w*)", re.ASCII)
_NETWORK = re.compile(r"begin[^\S\n]+reactions\b")


def read_net(text: str, source: str, signs: GivenSigns) -> Model:
    lines, mistakes = blocks(text if _NETWORK.search(text) else "", source), Mistakes()
    if not lines["reactions"]:
        remedy = "Have BioNetGen write the network, with generate_network(), and give that .net file."
        raise DeriveError("The model has no reaction.", remedy, Place(source))
    quantities = Quantities(lines, source, signs, mistakes)
    shorthands = Table(quantities.shorthands())
    mistakes.report()
    reader, reactions = _Reactions(quantities), []
    for line in lines["reactions"]:
        with mistakes:
            reactions.append(reader.read(line))
    mistakes.report()
    if not quantities.species:
        raise DeriveError("Every species is held fixed.", "Take the $ off one.", Place(source))
    return Model(
        species=tuple(quantities.species.values()),
        parameters=tuple(quantities.values),
        reactions=tuple(reaction for reaction in reactions if reaction.reactants or reaction.products),
        combinatorial=False,  # the constants hold their symmetry factors
        values=Table(quantities.values),
        initial=Table(quantities.initial),
        shorthands=shorthands,
        _source=PurePath(source).stem,
        _descriptions=quantities.descriptions,
        _held=tuple(name for name, pattern in quantities.descriptions.items() if "$" in pattern),
        _outputs=quantities.outputs(),
        _folded=frozenset(quantities.formulas.folded),
        _warnings=tuple(describe(notice, "", Place(source)) for notice in quantities.notices()),
    )


class _Reactions:
    def __init__(self, quantities: Quantities) -> None:
        self._quantities = quantities
        self._sides: dict[str, tuple[Side, tuple[str, ...]]] = {}
        self._constants: dict[tuple[str, tuple[str, ...]], sp.Expr] = {}
        self._labels: dict[str, str] = {}

    def read(self, line: Line) -> Reaction:
        fields = line.body.split(None, 3)
        if len(fields) < 4 or not fields[0].isdigit():
            remedy = "Write its number, reactants, products and constant, like `1 1,2 3 kon`."
            raise line.error("This is no line of the reactions block.", remedy)
        _, left, right, law = fields
        reactants, fixed = self._sides.get(left) or self._side(left, line)
        products, _ = self._sides.get(right) or self._side(right, line)
        if line.comment not in self._labels:
            self._labels[line.comment] = _RULE.match(line.comment)[1].replace("__", "_")  # type: ignore[index]
        label = self._labels[line.comment]
        if (law, fixed) not in self._constants:
            formula = _ELEMENTARY.sub("", law)
            if named := _NAMED_LAW.fullmatch(formula):
                rate = self._quantities.formulas.finite(self._whole_rate(named, left, line), line.place)
                return Reaction(reactants, products, rate=rate, label=label, line=line.number)
            constant = apply(op.multiply, parse_formula(formula, line.place), *map(Name, fixed))
            self._constants[law, fixed] = self._quantities.formulas.finite(constant, line.place)
        return Reaction(reactants, products, self._constants[law, fixed], label=label, line=line.number)

    def _side(self, text: str, line: Line) -> tuple[Side, tuple[str, ...]]:
        """The species that can change, with their counts, and the numbers of those held fixed."""
        numbers, species = _numbers(text), self._quantities.species
        if len(numbers) > Input.ORDER:
            raise line.error(f"This side has more than the limit of {Input.ORDER} molecules.")
        fixed = tuple(number for number in numbers if number not in species)
        for number in fixed:
            self._quantities.member(number, line)
        counts = Counter(numbers) if len(set(numbers)) < len(numbers) else dict.fromkeys(numbers, 1)
        self._sides[text] = tuple((species[n], count) for n, count in counts.items() if n in species), fixed
        return self._sides[text]

    def _whole_rate(self, named: re.Match[str], left: str, line: Line) -> Term:
        factor, name, constants = named.groups()
        if name not in LAWS:
            remedy = f"The named laws that are read are {listing(LAWS)}."
            raise UnsupportedError(f"The rate law {name[:50]} is not known.", remedy, line.place)
        law, usage = LAWS[name]
        reactants = [self._quantities.member(number, line) for number in _numbers(left)]
        rate = law(
            [parse_formula(word, line.place) for word in constants.split(None, Input.ORDER)], reactants
        )
        if rate is None:
            raise line.error(f"{name} does not suit these constants and reactants.", f"Write {usage}.")
        return apply(op.multiply, parse_formula(factor or "1", line.place), rate)


def _numbers(side: str) -> list[str]:
    return [number for number in side.split(",") if number != "0"]
