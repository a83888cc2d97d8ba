"""Products without their *, as print has them."""

from __future__ import annotations

import re

from derive._readers.rxn.slips.line import Line, Rule, Slip
from derive._readers.rxn.slips.run_together import as_product
from derive._readers.rxn.slips.spelling import NAME, NUMBER, START, SUBSCRIPTS, closing, is_sum
from derive._syntax.functions import FUNCTIONS, LAWS
from derive._syntax.names import GREEK, canonical

_MISSING = "An operator is missing."


def atom_end(line: Line, start: int) -> int | None:
    """Return the end of the number, name, call or bracket that begins at `start`, if one does."""
    found = re.compile(rf"{NUMBER}|(?!(?:and|or|not)\b)({NAME})( *[(\[])?|\(").match(line.text, start)
    if found is None:
        return None
    if found[1] and not (found[2] and _is_call(line, found)):
        return found.end(1)
    if not found[0].endswith(("(", "[")):
        return found.end()
    end = closing(line.text, found.end() - 1)
    return None if end is None else end + 1


def _is_call(line: Line, found: re.Match[str]) -> bool:
    """Return whether a name and the bracket after it belong together, unlike those of K(1 - x)."""
    name, vocabulary = canonical(found[1]), line.vocabulary
    inside = (line.bracketed(found.end() - 1) or "").strip()
    is_tight = found[2] == "("
    if name in FUNCTIONS or name in vocabulary.functions or found[2].endswith("[") or "," in inside:
        return True
    if re.fullmatch(r"0|t|t *[-+].*", inside) or (name.lower() in map(str.lower, LAWS) and "~" in line.text):
        return True
    if line.kind == "formulas" or line.text.lstrip().startswith("offspring"):  # its functions are not known
        return is_tight
    return is_tight and vocabulary.is_open(name) and not is_sum(inside.lstrip("-"))


def _factor_end(line: Line, start: int) -> int | None:
    """Return the end of an atom with its exponents."""
    end = atom_end(line, start)
    while end and (raised := re.compile(r" *(?:\^|\*\*) *-?").match(line.text, end)):
        end = atom_end(line, raised.end())
    return end


def factor_ends(line: Line, start: int, operators: str = "") -> list[int]:
    """Return where each factor from `start` ends, as long as nothing or one of `operators` joins them.

    The product stops before a function, and a number is one factor with a name that touches it.
    """
    ends: list[int] = []
    while end := _factor_end(line, start):
        word = re.compile(NAME).match(line.text, start)
        if ends and word and word[0] in FUNCTIONS:
            break
        if not (operators and line.text[start].isdigit() and line.text[end : end + 1].isalpha()):
            ends.append(end)
        rest = line.text[end:].lstrip()
        start = len(line.text) - len(rest[1:].lstrip() if rest[:1] and rest[0] in operators else rest)
    return ends


def _x_for_times(line: Line) -> Slip | None:
    pattern = r"(?<=[\w)]) x (?=[\w(])"
    crosses = sum(len(re.findall(pattern, text)) for text in line.vocabulary.texts)
    found = line.first(pattern)
    if found is None or not line.vocabulary.is_open("x") or crosses < line.vocabulary.mentions["x"]:
        return None
    rest = line.text[found.start() :]
    spellings = tuple(re.sub(pattern, new, f"0{rest}")[1:] for new in ("*", "*x*"))
    is_numbers = line.text[found.start() - 1].isdigit() and rest[3].isdigit()
    return Slip("The sign for times is *.", (found.start(), len(line.text)), spellings[: 2 - is_numbers])


def _mixed_number(line: Line) -> Slip | None:
    """2½, which the reader has as 2(1/2)."""
    found = line.first(rf"{START}(\d+) ?\((\d/\d)\)")
    if found is None:
        return None
    return Slip(_MISSING, found.span(), (f"({found[1]} + {found[2]})", f"{found[1]}*({found[2]})"))


def _space_in_name(line: Line) -> Slip | None:
    """k 1, V max, birth rate and Delta t may each be one name."""
    for found in line.in_formulas(rf"{START}({NAME}) (?=(\w++)(?![.(^]))"):
        first, second = found.groups()
        is_words = all(_is_word(line, word) for word in (first, second))
        is_subscript = (second.isdigit() or second in SUBSCRIPTS) and line.vocabulary.is_open(first)
        if is_words or (is_subscript and first not in ("and", "or", "not")) or canonical(first) == "Delta":
            name = line.vocabulary.joined(f"{first}_{second}")
            problem = "A name cannot hold a space, and a product needs its *."
            return Slip(problem, (found.start(), found.end(2)), (name, f"{first}*{second}"))
    return None


def _is_word(line: Line, name: str) -> bool:
    is_symbol = canonical(name) in GREEK or name in FUNCTIONS
    return len(name) > 3 and name.isalpha() and not is_symbol and line.vocabulary.is_open(name)


def _product_in_denominator(line: Line) -> Slip | None:
    """a/b c and a/2b, which print uses for a/(b*c) as well as for a*c/b."""
    for found in line.in_formulas(r"/ *"):
        ends = factor_ends(line, found.end())
        if len(ends) > 1:
            start, problem = found.end(), "It is open where the denominator ends."
            after = [f"*{line.text[end : ends[-1]].strip()}" for end in ends[:-1]]
            below = [line.text[start : ends[0]], *(f"({line.text[start:end]})" for end in ends[1:])]
            return Slip(problem, (start, ends[-1]), tuple(map(str.__add__, below, [*after, ""])))
    return None


def _product_in_exponent(line: Line) -> Slip | None:
    """x^2y and e^-k t"""
    for found in line.in_formulas(r"(\be)?(?:\^|\*\*)(-?)(?!\(|\w++\^)"):
        ends = factor_ends(line, found.end())
        if len(ends) > 1 and (found[1] or line.text[ends[0]] not in " ("):
            start, problem = found.start(2), "It is open where the exponent ends."
            inside = [f"({line.text[start:end]}){line.text[end : ends[-1]]}" for end in ends[1:]]
            alone = f"{line.text[start : ends[0]]}*{line.text[ends[0] : ends[-1]].strip()}"
            return Slip(problem, (start, ends[-1]), (*reversed(inside), alone))
    return None


def _run_together_before_bracket(line: Line) -> Slip | None:
    """rN(1 - N/K). Who leaves out one * leaves out the others."""
    for found in line.in_formulas(rf"{START}({NAME})(?=\()"):
        if line.vocabulary.is_open(found[1]) and atom_end(line, found.start()) == found.end():
            for factors in as_product(found[1], line.vocabulary):
                return Slip(_MISSING, found.span(), ("*".join(factors) + "*",))
    return None


def _side_by_side(line: Line) -> Slip | None:
    """r N (1 - N/K), 2k, (a + b)(c + d)"""
    for found in line.in_formulas(rf"{NUMBER}|{NAME}|\("):
        end = atom_end(line, found.start())
        start = len(line.text) - len(line.text[end:].lstrip())
        if end is None or atom_end(line, start) is None:
            continue
        if line.text[end - 1].isdigit() and re.match(rf"{NUMBER}(?!\^)", line.text[start:]):
            return Slip(
                "A space stands between two numbers.", (end, start), note="Join them, or add an operator."
            )
        is_call = line.text[end] == "(" and line.vocabulary.is_open(found[0]) and found[0][0].isalpha()
        note = f"If {found[0]} is a function, define it, or declare `function {found[0]}`." if is_call else ""
        word = re.match(r"(\w+)[\w ]*$", line.text[start:])
        if word and start > end and _is_word(line, word[1]):
            return Slip(_MISSING, (end, len(line.text)), (f"*{word[0]}", f"#{word[0]}"))
        return Slip(_MISSING, (end, start), ("*",), note)
    return None


FAULTS: tuple[Rule, ...] = (
    _x_for_times,
    _mixed_number,
    _space_in_name,
    _product_in_denominator,
    _product_in_exponent,
    _run_together_before_bracket,
    _side_by_side,
)
