"""The spelling of names: `β`, `\\beta` and `beta` are one name, and so are `k₁` and `k_1`."""

from __future__ import annotations

import re
import unicodedata

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_SMALL = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
# The other capitals look like Latin ones, so they stay names of their own.
_CAPITAL = {name.capitalize(): letter.upper() for name, letter in _SMALL.items() if letter in "γδθλξπσυφψω"}
GREEK = _SMALL | _CAPITAL
SPELT = {letter: name for name, letter in GREEK.items()} | {"ς": "sigma"}
GREEK_AS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # the letters that look the same

_LONE_GREEK = re.compile(rf"(?<![^\W\d_])[{''.join(SPELT)}](?![^\W\d_])")
_SUBSCRIPT = re.compile("_?([₀-₉₊₋ₐ-ₜᵢ-ᵪⱼ]+)")


def canonical(name: str) -> str:
    """The one spelling of a name. A Greek letter is spelt out unless it is part of a longer word."""
    if name.isascii():
        return name
    name = _SUBSCRIPT.sub(lambda found: "_" + found[1].replace("₋", "m").replace("₊", "p"), name)
    return _LONE_GREEK.sub(lambda found: SPELT[found[0]], unicodedata.normalize("NFKC", name))


def signed_index(base: str, index: str) -> str | None:
    """`-1` for the index of `k_m1`. In K_m1 and V_m1 the m is a letter, as in Michaelis constants."""
    return f"-{index[1:]}" if re.fullmatch(r"m\d+", index) and base not in ("K", "V") else None
