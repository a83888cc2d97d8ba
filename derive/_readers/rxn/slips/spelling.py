"""Names, numbers and brackets in text that need not parse."""

from __future__ import annotations

import re

START = r"(?<![\w.₋₊])"  # of a name or a number
NAME = r"[^\W\d][\w₋₊]*+"
DECIMAL = r"(?:\d++\.?+\d*+|\.\d++)"
NUMBER = rf"{DECIMAL}(?:[eE][-+]?\d++)?+"
ARROW = r"<-->|<->|<=>|-->|->|=>"
LABEL = r" *+\w[\w -]*+:"
# A species as a chemist writes it, such as Ca2+, E·S or S*. A + is a charge if no species follows it.
CHEMICAL = r"\[?[^\W\d](?:[^\s+,]|\+(?= *(?:[+)\]]|$))| [-*:.] (?=[^\W\d]))*"
# The left side of an equation. Its last group that took part is the species.
DERIVATIVE = r"d */ *dt *[(\[]?([^ /=()\[\]]+)[)\]]?|d *[(\[]?([^ /=\[\]]+?)(?:\(t\)|[)\]])? */ *dt\b"
# The left side of a map in any notation: N[t+1], N_{n+1}, N(t+1). The groups are the name and the index.
NEXT_GENERATION = r" *([^\W\d]\w*?)_?[\[{(]? *([tnki]) *\+ *1 *[\]})]? *(?=[=~])"
# A name before a sign and an index, as in k-1. The groups are the name, any space, the sign and the index.
SIGNED_INDEX = rf"{START}({NAME})(?=( ?)([-+]) ?([\d₀-₉]{{1,2}}[a-z]?|[a-z]++)(?![\w.(\[]))"
# The words that follow a letter as its subscript, as in k_cat.
SUBSCRIPTS = ("on", "off", "cat", "max", "min", "tot", "deg", "syn", "eff", "rate", "life")

_MARKS = {"+": "plus", "⁺": "plus", "-": "minus", "⁻": "minus", "*": "star", "'": "prime"}


def as_name(written: str) -> str | None:
    """Return a name of the language for one with signs in it: NAD_plus for NAD+, and E_S for E:S."""
    if not re.fullmatch(r"[^\W\d][-+*'.:/~^⁺⁻\w ()\[\]]*", written.lstrip("[")) or re.search(
        r"\*\d", written
    ):
        return None
    if written.count("(") != written.count(")"):
        return None
    bare = re.sub(r"\(t\)$|[\[\]]", "", written)
    bare = re.sub(r"\^\((.*?)\)|\^", lambda raised: raised[1] or "", bare)
    stem = bare.rstrip("".join(_MARKS))
    return "_".join([*re.findall(r"\w+", stem), *(_MARKS[mark] for mark in bare[len(stem) :])])


def closing(text: str, opening: int) -> int | None:
    """Return the place of the bracket that closes the one at `opening`."""
    depth = 0
    for bracket in re.compile(r"[(\[{]|([)\]}])").finditer(text, opening):
        depth += -1 if bracket[1] else 1
        if depth == 0:
            return bracket.start()
    return None


def outside_brackets(text: str) -> str:
    """Return the text with _ for each character inside brackets, so that a pattern sees its outer level."""
    depth, outer = 0, []
    for character in text:
        depth -= character in ")]}"
        outer.append("_" if depth > 0 else character)
        depth += character in "([{"
    return "".join(outer)


def items(text: str) -> list[str]:
    """Return the parts between the commas that stand outside brackets."""
    return [text[slice(*part.span())].strip() for part in re.finditer("[^,]+", outside_brackets(text))]


def is_sum(formula: str) -> bool:
    """Return whether a formula has a + or a - outside brackets, other than in a number or an exponent."""
    return bool(re.search(r"(?<![*/^])(?<![\d.][eE])[-+]", outside_brackets(formula)))


def as_factor(formula: str) -> str:
    """Return the formula in brackets, unless it is one name, one number or in brackets already."""
    formula = formula.strip()
    return formula if re.fullmatch(r"[\w.]+|\w*\(_*\)", outside_brackets(formula)) else f"({formula})"
