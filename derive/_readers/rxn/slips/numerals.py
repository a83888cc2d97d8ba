"""Slips in numbers: exponents, separators, percentages and ranges."""

from __future__ import annotations

import re
from decimal import Decimal

from derive._readers.rxn.slips.line import Line, Rule, Slip, replacing
from derive._readers.rxn.slips.spelling import DECIMAL, NAME, NUMBER, START, closing, items
from derive._syntax.functions import FUNCTIONS, LAWS
from derive._syntax.names import canonical

# Each of the DOUBTS needs one of these in the text, which is quicker to look for than they are.
MAY_BE_DOUBTFUL = rf"{START}\d[\d.]*+ *[-+*]|\^1/"
_FACTOR = rf"(?<!\^)(?<!\^-)(?<!\*\*){START}"  # the start of a number that is no exponent
_WHOLE_EXPONENT = r"(?:\(([-+]?\d++)\)|([-+]?\d++))(?![.\w])"


def _times_ten(line: Line) -> Slip | None:
    """2.5x10^3, 2.5 x 10-3, 2.5 10^3"""
    found = line.first(rf"{START}({DECIMAL})(?: *[xX] *| +)10(?:(?:\^|\*\*) ?|(?=-|[1-9])){_WHOLE_EXPONENT}")
    if found is None or re.fullmatch(r"\d+ \d{3}", found[0]):
        return None
    number = f"{found[1]}e{found[2] or found[3]}"
    return Slip("A power of ten is joined to its number with e.", found.span(), (number,))


def _broken_exponent(line: Line) -> Slip | None:
    """2.5 e-3, 2.5e -3, 2.5d-3, 2.5e^-3"""
    problem = "The exponent of a number follows its e without a gap."
    for found in line.in_formulas(rf"{START}({DECIMAL}) *([eEdD]) *(\^?)\(?([-+]?) *(\d++)(?![.\w])"):
        mantissa, letter, raised, sign, digits = found.groups()
        end = found.end() + ("(" in found[0])
        is_fortran = letter in "dD" and line.formula == found[0] and " " not in found[0]
        if re.fullmatch(NUMBER, found[0]) or not (is_fortran or letter in "eE"):
            continue
        if line.vocabulary.is_open(letter) and ("(" not in found[0] or line.text[end - 1 : end] == ")"):
            others = [f"{mantissa}*exp({sign}{digits})"] if raised else []
            return Slip(problem, (found.start(), end), (f"{mantissa}e{sign}{digits}", *others))
    return None


def _grouped_digits(line: Line) -> Slip | None:
    """10 000, 10_000, 10'000, 1.000.000"""
    found = line.first(rf"{START}\d{{1,3}}(?:(?:[ _']\d{{3}})++|(?:\.\d{{3}}){{2,}}+)(?!\d)")
    if found is None:
        return None
    return Slip("A number has no thousands separator.", found.span(), (re.sub(r"\D", "", found[0]),))


def _comma_in_number(line: Line) -> Slip | None:
    for found in re.finditer(rf"{START}\d[\d.]*+(?:,\d++(?! *:))+(?:\.\d++)?", line.text):
        if not _separates(line, found):
            note = "A number has a decimal point, and no thousands separator."
            return Slip("A comma stands inside a number.", found.span(), _without_commas(found[0]), note)
    return None


def _separates(line: Line, found: re.Match[str]) -> bool:
    """Return whether the comma is needed between two arguments or two rates."""
    calls = re.finditer(rf"({NAME})? *(\()", line.text[: found.start()])
    around = [call[1] for call in calls if (closing(line.text, call.start(2)) or 0) > found.start()]
    if around:
        name = canonical(around[-1] or "")
        takes_several = FUNCTIONS[name][2] > 1 if name in FUNCTIONS else name in line.vocabulary.functions
        return takes_several or name in ("pow", "power") or (name in LAWS and LAWS[name][1] > 1)
    both_ways = line.kind == "reaction" and "<" in line.text.partition("@")[0]
    return both_ways and len(items(line.formula)) == 2 and not found[0].startswith("0,")


def _without_commas(number: str) -> tuple[str, ...]:
    spellings = []
    if re.fullmatch(r"(?:\d+|\d{1,3}(?:\.\d{3})+),\d+", number):
        spellings.append(number.replace(".", "").replace(",", "."))
    if re.fullmatch(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?", number):
        spellings.append(number.replace(",", ""))
    return tuple(spellings)


def _percent(line: Line) -> Slip | None:
    """5 %, and the comments of MATLAB and TeX."""
    found = re.search(rf"(?:{START}({DECIMAL}))?( *)%+(?! *\d)(.*)", line.text)
    if found is None:
        return None
    number, gap, words = found[1] or "", found[2], found[3].strip()
    is_words = re.match(r"[^\W\d]{3}|1/", words) and line.vocabulary.is_open(words.split()[0])
    if not number:
        is_comment = is_words or not line.text[: found.start()].strip()
        return Slip("A comment starts with #.", found.span(), (f"#{words}",)) if is_comment else None
    fraction = format(Decimal(number).scaleb(-2).normalize(), "f")
    problem = "% is neither a percentage nor a comment here."
    if is_words:
        return Slip(problem, found.span(), (f"{fraction}#{words}", *([f"{number}#{words}"] if gap else [])))
    if words and words[0] not in "+-*/),":
        return None
    return Slip("A percentage is written as a fraction.", found.span(), (fraction + found[3],))


def _raised_point(line: Line) -> Slip | None:
    """0·5, but not 2·10^3."""
    found = line.first(rf"{_FACTOR}(\d++)·(?!10-\d)(\d++)(?![.^]|\*\*)")
    if found is None:
        return None
    problem = f"The raised dot in {found[0]} stands for a product, not for a decimal point."
    is_zero = found[1] == "0"
    note = "" if is_zero else "For a product, write *."
    return Slip(problem, found.span(), (f"{found[1]}.{found[2]}",), note, is_certain=is_zero)


def _lowered_exponent(line: Line) -> Slip | None:
    """2.5×10−3, 10-3 and 5×106, whose exponents came down to the line as they were copied."""
    after_mantissa = rf"({DECIMAL})(?: ?[*×·] ?10 ?(-) ?| ?[×·] ?10(?=[1-9]))(\d\d?)(?![\w.^])"
    alone = r"(?<!/)10(-)(\d\d?)(?![\w.]| *[*^]|/[\d(])"
    if found := line.first(_FACTOR + after_mantissa):
        number = f"{found[1]}e{found[2] or ''}{found[3]}"
    elif found := line.first(_FACTOR + alone):
        number = f"1e-{found[2]}"
    else:
        return None
    reading = "a difference" if "-" in found[0] else "a plain product"
    problem = f"{found[0]} stands for {reading}, not for a power of ten."
    return Slip(problem, found.span(), (number,), is_certain=bool(re.search(r"× ?10-\d", found[0])))


def _range(line: Line) -> Slip | None:
    """0.1-0.5"""
    found = re.fullmatch(rf"({NUMBER})-({NUMBER})", line.formula)
    if found is None or not line.gives_value or float(found[1]) >= float(found[2]):
        return None
    problem = f"{found[0]} is read as a difference, not as a range."
    note = "Give one value. For a difference, put spaces around the minus sign."
    return Slip(problem, (line.text.rindex(found[0]), len(line.text)), note=note)


def _interval(line: Line) -> Slip | None:
    """0.3 (0.1-0.5), 0.3 [0.1, 0.5], 0.3 (95% CI 0.1 to 0.5)"""
    bounds = rf"(?:\d+ ?% ?[A-Za-z]+[:,]? ?)?-?{NUMBER}(?:-| to |, ?)-?{NUMBER}"
    found = line.first(rf"(?<=[=@]) *-?{NUMBER} *([(\[]{bounds}[)\]]) *$") if line.gives_value else None
    return Slip("A value carries no range.", found.span(1), (f"#{found[1]}",)) if found else None


_IN_DIGITS = "A number is written in digits."
_NO_ERROR = "A value carries no error."
FAULTS: tuple[Rule, ...] = (
    _interval,
    _times_ten,
    _broken_exponent,
    replacing(rf"{START}({DECIMAL}) *[xX] *(?=10\^)", r"\1*", "The sign for times is *."),
    replacing(rf"{START}({DECIMAL})\*\^(-?\d+)", r"\1e\2", "A power of ten is joined to its number with e."),
    replacing(r"(?:-\^\((\d+)\)|⁻(\d+))", r"^(-\1\2)", "Only a part of this exponent is raised."),
    replacing(rf" *(?:±|\+/-) *({NUMBER})", r"#± \1", _NO_ERROR),
    replacing(rf"{START}({DECIMAL}) thousand\b", r"\1e3", _IN_DIGITS),
    replacing(rf"{START}({DECIMAL}) million\b", r"\1e6", _IN_DIGITS),
    replacing(rf"{START}({DECIMAL}) billion\b", r"\1e9", _IN_DIGITS),
    _grouped_digits,
    _comma_in_number,
    _percent,
)
DOUBTS: tuple[Rule, ...] = (
    _raised_point,
    _lowered_exponent,
    _range,
    replacing(
        rf"{START}({NUMBER}) \+- ?({NUMBER}) *$", r"\1#± \2", f"+- is read as a minus sign. {_NO_ERROR}"
    ),
    replacing(rf"\^1/({NUMBER}|{NAME})(?![(\[^])", r"^(1/\1)", "The exponent is read as 1 alone."),
)
