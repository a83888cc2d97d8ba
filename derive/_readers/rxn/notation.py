"""Turns typographic characters, TeX and the brackets of concentrations into the grammar's ASCII."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

from derive._limits import Input
from derive._syntax.functions import FUNCTIONS
from derive._syntax.names import GREEK

# A text, and for each of its characters and its end the place in the original. None says that nothing moved.
Located = tuple[str, tuple[int, ...] | None]

_ALIKE = {
    "->": "→⟶➔➝➞➜⇒⟹⇾⭢🡒🡪\uf0e0\uf0e8\uf0ae",  # the last three are a word processor's symbol fonts
    "<->": "↔⟷⇌⇋⇄⇆⇔⟺\uf0f3\uf0ab",
    "<-": "←⟵",
    "-": "−–—‐‑‒―﹣",
    "*": "×·⋅∗∙•\u2062",  # the last is MathML's invisible times
    "/": "÷⁄∕",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    "~": "∼˜",
    "^": "ˆ",
    "0": "∅†⌀✝",
    "'": "′’‘´",
    "''": "″",
    "Δ": "∆",
    " ": "\t\v\f",
    "": "\u034f\u115f\u1160\u3164\uffa0" + "".join(map(chr, range(0xFE00, 0xFE10))),  # these do not print
}
_PLAIN = {character: plain for plain, characters in _ALIKE.items() for character in characters}
_TEX_ALIKE = {
    "->": "to rightarrow longrightarrow",
    "<->": "rightleftharpoons leftrightarrow rightleftarrows",
    "0": "emptyset varnothing dagger",
    "*": "cdot times ast",
    "<=": "le leq",
    ">=": "ge geq",
    "!=": "ne neq",
    "~": "sim",
    "∂": "partial",
    "∇": "nabla",
    "": "left right bigl bigr Bigl Bigr big Big displaystyle",
    " ": "quad qquad , ; : !",
}
_TEX = {command: plain for plain, commands in _TEX_ALIKE.items() for command in commands.split()}
_TEX |= {name: name for name in (*GREEK, *FUNCTIONS) if name != "sqrt"}
_TEX |= {f"var{name}": name for name in ("epsilon", "theta", "rho", "phi", "sigma", "kappa")}
_UNUSUAL = re.compile(r"(?P<raised>[⁺⁻]?[⁰¹²³⁴-⁹ⁿ]+)|\\(?P<tex>[A-Za-z]+|[,;:!])|(?P<nothing>\bØ\b)|[^ -~]")

# These are compiled when they are first needed, which for most files is never.
_DOLLARS = r"^ *+\$++|(?<!\$)\$++ *+$"
_ALIGNMENT = r"\\\\ *+$|(?<!&)&(?= *+=)|(?<==)&"
_GROUP = r"\{([^{}]*+)\}"  # an innermost one
_ONE_OPERAND = r"[\w.]+|\w*\([^()]*\)|\[\w+\]"
_CONCENTRATION = (
    r"(?P<count>(?:^ *+[a-z]{4,}+ |(?<![\w.])[\d.]++|[^\w ]|^) *+)\[(?P<name>[^\W\d]\w*+)\](?!\w)"
)


def normalised(text: str) -> Located:
    """Return the text in the grammar's characters, and where each came from if any moved."""
    located = _replaced((text, None), _UNUSUAL, _plain)
    if any(mark in located[0] for mark in "\\{$&"):
        located = _without_tex(located)
    return without_brackets(located)


def without_brackets(located: Located) -> Located:
    """Return the text with S for [S], except where the brackets follow a name and may hold an index."""
    return _replaced(located, _CONCENTRATION, _concentration) if "[" in located[0] else located


def _replaced(
    located: Located, pattern: str | re.Pattern[str], new: Callable[[re.Match[str]], str]
) -> Located:
    """Return the text with each match replaced. What is new takes the place at which the match began."""
    text, places = located[0], located[1] or range(len(located[0]) + 1)
    pieces: list[str] = []
    offsets: list[int] = []
    done = 0
    for found in re.finditer(pattern, text):
        plain = new(found)
        if plain != found[0]:
            pieces += [text[done : found.start()], plain]
            offsets += [*places[done : found.start()], *[places[found.start()]] * len(plain)]
            done = found.end()
    if not pieces:
        return located
    return "".join(pieces) + text[done:], (*offsets, *places[done:])


def _plain(found: re.Match[str]) -> str:
    if found["raised"]:
        return f"^({unicodedata.normalize('NFKC', found[0]).replace('−', '-')})"
    if found["tex"]:
        # `k\beta` is a product that lacks its `*`, not one name.
        after_name = found.string[: found.start()][-1:].isalpha()
        letter = _TEX.get(found["tex"], found[0])
        return f" {letter}" if after_name and letter[:1].isalnum() else letter
    return "0" if found["nothing"] else _plain_character(found[0])


def _plain_character(character: str) -> str:
    if character in _PLAIN:
        return _PLAIN[character]
    if character.isspace():
        return " "
    if unicodedata.category(character) == "Cf":  # marks of direction, joiners and soft hyphens
        return ""
    if "！" <= character <= "～":
        return unicodedata.normalize("NFKC", character)
    if unicodedata.decomposition(character).startswith("<fraction>"):
        return f"({unicodedata.normalize('NFKC', character).replace('⁄', '/')})"
    return character


def _without_tex(located: Located) -> Located:
    """Return the text with TeX's groups written out, from the innermost."""
    if re.fullmatch(r"\$.*\$", located[0].strip()):
        located = _replaced(located, _DOLLARS, lambda _: "")
    located = _replaced(located, _ALIGNMENT, lambda _: "")
    for _ in range(Input.NESTING):
        before = located
        located = _replaced(located, rf"\\(?:mathrm|mathit|text|textrm|operatorname){_GROUP}", _upright)
        located = _replaced(located, r"_\{([-+]?\w++)\}", _subscript)
        located = _replaced(located, rf"(?:(\^)|\\(sqrt)){_GROUP}", _argument)
        located = _replaced(located, r"\\(d?)dot(?:\{(\w++)\}| ++([^\W_]++))(_\w++)?", _dotted)
        located = _replaced(located, rf"\\[dt]?frac *+{_GROUP} *+{_GROUP}", _fraction)
        if located is before:
            break
    return located


def _neighbours(found: re.Match[str]) -> tuple[str, str]:
    """Return the characters on either side of a match, which are empty at the ends of the text."""
    return found.string[max(0, found.start() - 1) : found.start()], found.string[
        found.end() : found.end() + 1
    ]


def _apart(found: re.Match[str], plain: str) -> str:
    """Return `plain` with a space wherever it would otherwise run into a neighbouring name."""
    before, after = _neighbours(found)
    return " " * (before.isalnum() and plain[:1].isalnum()) + plain + " " * (after.isalnum() and plain != "d")


def _upright(found: re.Match[str]) -> str:
    return _apart(found, found[1].strip())


def _subscript(found: re.Match[str]) -> str:
    return "_" + found[1].replace("-", "m").replace("+", "p")


def _argument(found: re.Match[str]) -> str:
    return _apart(found, f"{found[1] or found[2]}({found[3]})")


def _dotted(found: re.Match[str]) -> str:
    return _apart(found, (found[2] or found[3]) + (found[4] or "") + ("''" if found[1] else "'"))


def _fraction(found: re.Match[str]) -> str:
    above, below = found[1].strip(), found[2].strip()
    if re.match("[d∂]", above) and re.fullmatch(r"(?:d ?[tx]|∂ ?\w)(?:\^\(?2\)?)?", below):  # a derivative
        return _apart(found, f"{above}/{below.replace(' ', '')}")
    above, below = (part if re.fullmatch(_ONE_OPERAND, part) else f"({part})" for part in (above, below))
    return f"({above}/{below})"


def _concentration(found: re.Match[str]) -> str:
    before = found["count"]
    is_above_arrow = before.endswith(">") and re.match(r" +\w", found.string[found.end() : found.end() + 9])
    if is_above_arrow or before.startswith("]") or _neighbours(found)[1] == "[":
        return found[0]
    return before + " " * before[-1:].isalnum() + found["name"]
