"""The symbols that a derivation brings in: new letters, the field's standard ones, and names for formulas."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from derive._model import Model, fresh
from derive._model.symbols import Domain


class Letter(NamedTuple):
    """The usual letter for a quantity, and after it those to take if the model uses that one."""

    wishes: str
    meaning: str
    domain: Domain = "positive"


class Standard:
    """The quantities that several sections speak of, so that a report has one letter for each."""

    JACOBIAN = Letter("J A", "Jacobian matrix")
    EIGENVALUE = Letter("lambda Lambda z nu", "eigenvalue", "real")
    REPRODUCTION_NUMBER = Letter("R_0 R_b", "basic reproduction number")
    FREQUENCY = Letter("omega nu w", "angular frequency")
    TRANSFER_FUNCTION = Letter("T H F", "transfer function")
    MAXIMUM_GAIN = Letter("G_m G_max", "maximum gain")
    PROBABILITY = Letter("P Q Pi", "probability of a state")
    JUMP = Letter("nu xi", "change made by a jump")
    JUMP_RATE = Letter("w W T", "rate of a jump")
    BIRTH_RATE = Letter("B Lambda", "rate of jumps up by one")
    DEATH_RATE = Letter("D M", "rate of jumps down by one")
    DRIFT = Letter("mu m M", "drift", "real")
    DEVIATION = Letter("sigma sigma_x", "standard deviation of the noise")
    COVARIANCE_RATE = Letter("C V", "covariance per unit of time", "real")
    WIENER_PROCESS = Letter("W B Z", "standard Wiener process", "real")

    @staticmethod
    def cutoff(frequency: sp.Symbol) -> Letter:
        stem = frequency.name.partition("_")[0]
        return Letter(f"{stem}_c {stem}_cut", "cutoff frequency")

    @staticmethod
    def peak(frequency: sp.Symbol) -> Letter:
        stem = frequency.name.partition("_")[0]
        return Letter(f"{stem}_p {stem}_peak", "frequency of the peak")


class Symbols:
    """The symbols of one section. None clashes with the model's, or an earlier one of another meaning."""

    def __init__(self, model: Model, earlier: Iterable[tuple[sp.Symbol, str]] = ()) -> None:
        """`earlier` holds the symbols of the sections that this one builds on, with their meanings."""
        self.model = model
        self.meanings: dict[sp.Symbol, str] = {}
        self.variables: list[sp.Symbol] = []
        self.definitions: dict[sp.Symbol, sp.Expr] = {}  # each in terms of the model and of those before it
        self._earlier = tuple(earlier)
        self._standard: dict[Letter, sp.Symbol] = {}

    def new(
        self, *wishes: str, meaning: str = "", domain: Domain = "positive", variable: bool = False
    ) -> sp.Symbol:
        """Return a symbol under the first free wish.

        A `meaning` lists it in reports. A `variable` is written after the parameters in a product.
        """
        taken = [symbol for symbol, known in self._earlier if known != meaning]
        symbol = fresh(self.model, *wishes, domain=domain, avoid=[*taken, *self.meanings])
        self.meanings[symbol] = meaning
        if variable:
            self.variables.append(symbol)
        return symbol

    def standard(self, letter: Letter, variable: bool = False) -> sp.Symbol:
        """Return the symbol of a `Standard` quantity, which is the same at every call."""
        if letter not in self._standard:
            self._standard[letter] = self.new(
                *letter.wishes.split(), meaning=letter.meaning, domain=letter.domain, variable=variable
            )
        return self._standard[letter]

    def define(self, formula: sp.Expr, *wishes: str, meaning: str = "", domain: Domain = "real") -> sp.Symbol:
        """Return a new symbol that stands for the formula."""
        symbol = self.new(*wishes, meaning=meaning, domain=domain)
        self.definitions[symbol] = formula
        return symbol

    def definitions_in(self, *formulas: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
        """Return the definitions of the names in these formulas, and of the names that those use in turn."""
        used = sp.Tuple(*formulas).free_symbols
        for name, formula in reversed(self.definitions.items()):
            if name in used:
                used |= formula.free_symbols
        return {name: formula for name, formula in self.definitions.items() if name in used}

    def expand(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula with every defined name written out."""
        for name, definition in reversed(self.definitions.items()):
            formula = formula.xreplace({name: definition})
        return formula


def free_letter(model: Model, letters: str, count: int) -> str:
    """Return the first letter whose names, numbered up to `count`, are all free; or else the first."""

    def is_free(letter: str) -> bool:
        names = (f"{letter}_{n}" for n in range(1, count + 1))
        return all(fresh(model, name).name == name for name in names)

    return next(filter(is_free, letters), letters[0])


def coordinate_wish(x: sp.Symbol) -> str:
    """Return the name of a species' value at the equilibrium."""
    return f"{x.name}eq" if "_" in x.name else f"{x.name}_eq"


def equilibrium_symbol(model: Model, x: sp.Symbol) -> sp.Symbol:
    """Return x_eq, which stands for a coordinate that has no closed form."""
    return fresh(model, coordinate_wish(x), domain="positive" if x.is_nonnegative else "real")
