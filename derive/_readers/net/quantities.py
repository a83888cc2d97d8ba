"""The parameters, species, groups and functions of a .net file."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

import sympy as sp

from derive._errors import Place, UnsupportedError, listing
from derive._model import TIME, GivenSigns, make_symbol, symbol_for_value
from derive._numerics.evaluate import float_value
from derive._readers.imported import operations as op
from derive._readers.imported.formulas import ImportedFormulas, NoValue
from derive._readers.imported.names import ImportedNames
from derive._readers.imported.terms import Definition, Name, Term, apply, is_numeral
from derive._readers.mistakes import Mistakes
from derive._readers.net.blocks import Line
from derive._readers.net.parser import NAME, parse_formula

# block: (its lines, an example)
_FORMS = {
    "parameters": (re.compile(rf"(?:[0-9]+\s+)?({NAME})(?:\s*=\s*|\s+)(\S.*)"), "1 kon 0.01"),
    "species": (re.compile(r"([0-9]{1,9})\s+(\S+)(?:\s+(\S.*))?"), "1 A(b) 100"),
    "groups": (re.compile(rf"(?:[0-9]+\s+)?({NAME})(?:\s+(\S.*))?"), "1 Total 1,2*3"),
    "functions": (
        re.compile(rf"(?:[0-9]+\s+)?({NAME})(?:\(([\w, ]*)\)\s*(?:=\s*)?|\s*=\s*|\s+)(\S.*)"),
        "1 f() k/(K+Total)",
    ),
}
_MOLECULE_OR_STATE = re.compile(r"(?:^|[.:$~@])([A-Za-z0-9_]+)")
_MEMBER = re.compile(r"(?:(-?[0-9]{1,9}(?:\.[0-9]{0,20})?)\*)?([0-9]+)")
_NAME_WIDTH = 16  # characters; a longer name would crowd the equations


class Quantities:
    """A species is defined under its number, and everything else under its name."""

    def __init__(
        self, blocks: Mapping[str, list[Line]], source: str, signs: GivenSigns, mistakes: Mistakes
    ) -> None:
        self._signs, self._mistakes = signs, mistakes
        rows = {block: list(self._rows(block, blocks[block])) for block in _FORMS}
        mistakes.report()
        named = [row[1] for block in ("parameters", "groups", "functions") for row in rows[block]]
        self.names = ImportedNames(named)
        self._definitions: dict[str, Definition] = {}
        self.formulas = ImportedFormulas(self._definitions)
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self.initial: dict[sp.Symbol, sp.Expr] = {}
        self.species: dict[str, sp.Symbol] = {}  # by number, without those held fixed
        self.descriptions: dict[str, str] = {}
        self._shorthands: dict[str, str] = {}  # the model's name for each key that is one
        self._left_out: list[str] = []
        self._weighted: dict[tuple[int, str], sp.Expr] = {}
        self._numbers = [row[1] for row in rows["species"]]

        self._define_built_ins(Place(source))
        self._define_rows(rows)

    def _define_built_ins(self, place: Place) -> None:
        """Define the names that BioNetGen knows, unless the file has its own use for them."""
        for name, meaning in (("time", TIME), ("_pi", sp.pi), ("_e", sp.E)):
            if name not in self.names:
                self._definitions[name] = Definition(meaning, place)
        if "mratio" not in self.names:
            self._definitions["mratio"] = Definition(
                apply(partial(_no_mratio, place)), place, ("a", "b", "z")
            )

    def _define_rows(self, rows: Mapping[str, list[tuple]]) -> None:
        mistakes = self._mistakes
        for line, name, text in rows["parameters"]:
            with mistakes:
                self._constant(name, self.names.own(name), parse_formula(text, line.place), line)
        mistakes.report()
        self._all_species(rows["species"], {members: name for _, name, members in rows["groups"]})
        for line, name, members in rows["groups"]:
            with mistakes:
                self._shorthand(name, self.names.own(name), self._group(members or "", line), line)
        for line, name, arguments, text in rows["functions"]:
            with mistakes:
                words = tuple((arguments or "").replace(",", " ").split())
                self._shorthand(name, self.names.own(name), parse_formula(text, line.place), line, words)
        mistakes.report()

    def shorthands(self) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        """One that cannot be represented is left out, and is a mistake only where something uses it."""
        for key, name in self._shorthands.items():
            with self._mistakes:
                try:
                    formula = self.formulas.finite(Name(key), self._definitions[key].place)
                except (NoValue, UnsupportedError):
                    self._left_out.append(name)
                    continue
                if not (formula.is_Symbol and formula.name == name):
                    yield make_symbol(name, "real"), formula

    def notices(self) -> Iterator[str]:
        yield from self.names.notices()
        if self._left_out:
            yield (
                f"Left out, as no reaction uses them: {listing(self._left_out)}. "
                "Each has no finite value, or needs the function mratio."
            )

    def outputs(self) -> dict[str, sp.Expr]:
        """S1, S2, … as BioNetGen heads its columns, where the model has no other use for these names."""
        return {
            f"S{number}": self.species.get(number)
            or self.formulas.written_out(Name(number), self._definitions[number].place)
            for number in self._numbers
            if f"S{number}" not in self.names
        }

    def member(self, number: str, line: Line) -> Term:
        if not number.isdigit() or number not in self._definitions:
            raise line.error(f"There is no species {number[:20]!r}.", "Give its number in the species block.")
        return self.species.get(number) or Name(number)

    def _rows(self, block: str, lines: list[Line]) -> Iterator[tuple]:
        form, example = _FORMS[block]
        for line in lines:
            with self._mistakes:
                if not (found := form.fullmatch(line.body)):
                    raise line.error(f"This is no line of the {block} block.", f"Write it like `{example}`.")
                yield line, *found.groups()

    def _define(self, key: str, body: Term, line: Line, arguments: tuple[str, ...] = ()) -> None:
        if key in self._definitions:
            what = f"Species {key}" if key.isdigit() else key
            raise line.error(
                f"{what} is defined on line {self._definitions[key].place.line} already.", "Keep one."
            )
        self._definitions[key] = Definition(body, line.place, arguments)

    def _shorthand(
        self, key: str, name: str, body: Term, line: Line, arguments: tuple[str, ...] = ()
    ) -> None:
        self._define(key, body, line, arguments)
        if not arguments:
            self._shorthands[key] = name

    def _constant(self, key: str, name: str, body: Term, line: Line) -> None:
        if not is_numeral(body):
            return self._shorthand(key, name, body, line)
        value = self.formulas.finite(body, line.place)
        symbol = symbol_for_value(name, self._signs.get(name, value))
        self.values[symbol] = value
        return self._define(key, symbol, line)

    def _all_species(self, rows: list[tuple], group_of: Mapping[str, str]) -> None:
        """A species is named by its molecules and states if that is short and its own; else S<number>."""
        wishes = ["_".join(_MOLECULE_OR_STATE.findall(_without_place(row[2]))) for row in rows]
        counts = Counter(wishes)
        starts: dict[str, tuple[sp.Expr, float | None]] = {}
        for wish, (line, number, pattern, written) in zip(wishes, rows, strict=True):
            amount = written or "0"
            if counts[wish] > 1 or not _is_handy(wish):
                wish = f"S{number}"
            is_its_group = group_of.get(number) == wish and "$" not in pattern
            name = self.names.own(wish) if is_its_group else self.names.new(wish)
            self.descriptions[name] = pattern
            with self._mistakes:
                if "$" in pattern:
                    self._constant(number, name, parse_formula(amount, line.place), line)
                    continue
                if amount not in starts:
                    start = self.formulas.finite(parse_formula(amount, line.place), line.place)
                    start = start.xreplace({TIME: sp.S.Zero})
                    starts[amount] = start, float_value(start, self.values)
                start, size = starts[amount]
                symbol = self.species[number] = symbol_for_value(
                    name, self._signs.get(name, size), "nonnegative"
                )
                self._define(number, symbol, line)
                if start != 0:
                    self.initial[symbol] = start
        self._mistakes.report()

    def _group(self, text: str, line: Line) -> Term:
        """Groups are long, so their terms are shared, and put in SymPy's order here to spare it the work."""
        weights = _weights(text, line)
        if not all(number in self.species and isinstance(n, int) for number, n in weights.items()):
            terms = (apply(op.multiply, sp.S(n), self.member(x, line)) for x, n in weights.items())
            return apply(op.add, *terms)
        ordered = sorted((n, self.species[x].name, x) for x, n in weights.items() if n)
        for n, _, x in ordered:
            if (n, x) not in self._weighted:
                self._weighted[n, x] = (
                    sp.Mul(n, self.species[x], evaluate=False) if n > 1 else self.species[x]
                )
        return apply(partial(sp.Add, evaluate=False), *(self._weighted[n, x] for n, _, x in ordered))


def _is_handy(name: str) -> bool:
    return len(name) <= _NAME_WIDTH and name.isidentifier()


def _weights(text: str, line: Line) -> dict[str, int | sp.Rational]:
    """Return the weight of each member of a group, under the number of its species."""
    weights: dict[str, int | sp.Rational] = defaultdict(int)
    for member in text.replace(",", " ").split():
        match = _MEMBER.fullmatch(member)
        if match is None:
            raise line.error("This is no list of species.", "Write it like `1 Total 1,2*3`.")
        weight = match[1] or "1"
        weights[match[2]] += int(weight) if weight.isdigit() else sp.Rational(weight)
    return weights


def _no_mratio(place: Place) -> sp.Basic:
    problem = "The function mratio, a ratio of hypergeometric functions, cannot be represented."
    raise UnsupportedError(problem, "Put its value in its place.", place)


def _without_place(pattern: str) -> str:
    """`@EC::A()` as `A()@EC`, so that the molecule comes first."""
    place, colons, rest = pattern.partition("::")
    return rest + place if colons else pattern
