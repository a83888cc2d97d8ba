"""What the statements of a file say of its names, as far as their text shows it."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import chain, count

from derive._readers.rxn.slips.spelling import (
    ARROW,
    CHEMICAL,
    DERIVATIVE,
    LABEL,
    NAME,
    NEXT_GENERATION,
    NUMBER,
    SIGNED_INDEX,
    START,
    as_name,
)
from derive._readers.rxn.statements import start_rule
from derive._syntax.names import canonical


def names_in(text: str) -> list[str]:
    """Return each mention of a name, in its canonical spelling."""
    return [canonical(name) for name in re.findall(START + NAME, text)]


class Vocabulary:
    """It is gathered without the grammar, so that a statement which does not parse has its say too."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.texts = [" ".join(text.split()) for text in texts if not text.startswith('title "')]
        self.mentions = Counter(name for text in self.texts for name in names_in(text))
        self.species: set[str] = set()  # with a reaction or a rule
        self.defined: set[str] = set()  # with a value, a formula or a law
        self.declared: set[str] = set()  # in a `parameter` or `constant` line
        self.signed: set[str] = set()  # in a `real` line, or given a formula that may be negative
        self.functions: set[str] = set()
        self.started: set[str] = set()  # with an initial value
        self.chemical: set[str] = set()  # species whose names, as written, hold signs
        self.derivatives: dict[str, str] = {}  # the right side for each species
        self.index = ""  # the letter that counts the generations of a map
        self.products: dict[str, list[str]] = {}  # the factors of each name that is several run together
        for text in self.texts:
            getattr(self, f"_note_{start_rule(text)}")(text)

    @cached_property
    def signed_indices(self) -> dict[str, Counter[str]]:
        """How often each sign and index, such as -1, follows each name."""
        indices: dict[str, Counter[str]] = defaultdict(Counter)
        for base, _, sign, index in re.findall(SIGNED_INDEX, "\n".join(self.texts)):
            indices[base][sign + index] += 1
        return indices

    def is_open(self, written: str) -> bool:
        """Return whether nothing is said of a name, so that it is a parameter by default alone."""
        name = canonical(written)
        known = (self.species, self.defined, self.declared, self.functions, ("t", "pi", "and", "or", "not"))
        return not any(name in names for names in known)

    def fresh(self, wish: str) -> str:
        """Return a name like `wish` that the file does not use."""
        choices = chain([wish], (f"{wish}_{n}" for n in count(2)))
        return next(name for name in choices if name not in self.mentions and name not in self.species)

    def joined(self, name: str) -> str:
        """Return ES for E_S, if the file has that name and not this."""
        short = name.replace("_", "")
        return short if canonical(short) in self.mentions and canonical(name) not in self.mentions else name

    def _note_reaction(self, text: str) -> None:
        scheme = re.sub(rf"^{LABEL}", "", text.partition("@")[0])
        for side in re.split(ARROW, scheme):
            for written in re.findall(CHEMICAL, side.strip()) if "," not in side else []:
                self._note_species(written)

    def _note_species(self, written: str) -> str:
        written = written.strip("[]")
        name = canonical(written)
        if not name.isidentifier() and (respelt := as_name(written)):
            self.chemical.add(written)
            name = canonical(respelt)
        self.species.add(name)
        return name

    def _note_directive(self, text: str) -> None:
        keyword, *names = names_in(text)
        if keyword in ("parameter", "constant"):
            self.declared.update(names)
        elif keyword == "real":
            self.signed.update(names)
        elif keyword == "function":
            self.functions.update(names)

    def _note_definition(self, text: str) -> None:
        left, right = (side.strip() for side in [*re.split("[=~]", text, maxsplit=1), ""][:2])
        if found := re.fullmatch(rf"{DERIVATIVE}|({NAME})'+(?:\(t\))?", left.replace("∂", "d")):
            self.derivatives[self._note_species(found[found.lastindex or 0])] = right
        elif found := re.match(NEXT_GENERATION, text):
            self._note_species(found[1])
            self.index = found[2]
        elif targets := re.findall(rf"{START}({NAME})\[t *\+ *1\]", left):
            self.species.update(map(canonical, targets))
            self.index = "t"
        elif found := re.fullmatch(rf"({NAME}) *(?:([(\[]0[)\]])|(\(.*\)))?", left):
            names = self.started if found[2] else self.functions if found[3] else self.defined
            names.add(canonical(found[1]))
            if not re.fullmatch(NUMBER, right):
                self.signed.add(canonical(found[1]))
