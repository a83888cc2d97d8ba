"""Slips in the shape of a statement: its keyword, its equals sign, its left side and its end."""

from __future__ import annotations

import difflib
import re

from derive._readers.rxn.slips.line import Line, Rule, Slip, replacing
from derive._readers.rxn.slips.names import with_signed_index
from derive._readers.rxn.slips.species import EVERYWHERE, no_name
from derive._readers.rxn.slips.spelling import DERIVATIVE, NAME, NUMBER, as_name, items
from derive._readers.rxn.slips.vocabulary import names_in
from derive._readers.rxn.statements import USAGE
from derive._syntax.names import canonical

_LEFT = rf"{NAME}(?:\(0\))?"  # of a value


def _declared_value(line: Line) -> Slip | None:
    """par k = 1, init A = 1, and A = 1 for a species."""
    words = "par|params?|parameters?|let|var|const|constant|real|double|float|init|initial|species"
    found = re.fullmatch(rf" *(?:({words}) +)?({NAME}) *= *(.+)", line.text)
    if found is None:
        return None
    word, name, value = found.groups()
    is_species = canonical(name) in line.vocabulary.species - line.vocabulary.declared
    if not word and not (
        is_species and re.match(NUMBER, value) and line.vocabulary.species.isdisjoint(names_in(value))
    ):
        return None
    if is_species and word in ("const", "constant"):
        return line.rewritten("A value is a statement of its own.", f"constant {name}; {name}(0) = {value}")
    ours = f"{name}(0) = {value}" if is_species else f"{name} = {value}"
    problem = "A value is a statement of its own." if word else f"{name} is a species."
    return line.rewritten(problem, f"real {name}; {ours}" if word == "real" else ours)


def _misspelt_keyword(line: Line) -> Slip | None:
    found = re.match(r" *([A-Za-z]+)(?: *: *| +)(?=[^\W\d]|\")(?!rate\b)", line.text)
    if found is None or line.kind != "definition":
        return None
    close = difflib.get_close_matches(found[1].lower(), USAGE, n=1, cutoff=0.7)
    if not close:
        return None
    return Slip(f"`{found[0].strip()}` is no keyword.", (found.start(1), found.end()), (f"{close[0]} ",))


def _bare_title(line: Line) -> Slip | None:
    found = re.fullmatch(r' *title +([^"\\;]+)', line.text)
    return Slip("A title stands in quotes.", found.span(1), (f'"{found[1]}"',)) if found else None


def _no_equals_sign(line: Line) -> Slip | None:
    """k := 2, k <- 2, k: 2, k == 2, k ≈ 2, k 2"""
    others = rf":=|<-|==|≈|≡|(?:~|:| )(?= *-?{NUMBER}(?![^=]*=))"
    found = re.match(rf" *(?:{_LEFT}|{NAME}'|{DERIVATIVE})(?P<sign> *(?:{others}) *)", line.text)
    if found is None or line.kind != "definition" or "@" in line.text:
        return None
    spellings = [f"{line.text[: found.start('sign')]} = {line.text[found.end() :]}"]
    if "==" in found["sign"] and not re.search(r"['/(]", found[0]):
        spellings.append(f"assume {line.text.strip()}")
    return line.rewritten("A value or a formula is given with =.", *spellings)


def _several_values(line: Line) -> Slip | None:
    """a = 1, b = 2 and a = b = 1"""
    if line.kind != "definition":
        return None
    parts = items(line.text)
    if len(parts) > 1 and all(re.match("[^=<>]+=(?!=)", part) for part in parts):
        return line.rewritten("Statements on one line are parted by a semicolon.", "; ".join(parts))
    *names, value = (part.strip() for part in line.text.split("="))
    if len(names) > 1 and all(re.fullmatch(_LEFT, name) for name in names):
        return line.rewritten("A statement has one =.", "; ".join(f"{name} = {value}" for name in names))
    return None


def _initial_value(line: Line) -> Slip | None:
    """x(t=0) = 1 and [S]_0 = 1"""
    problem = "An initial value is written x(0)."
    if found := re.match(rf" *{NAME}(\( *t *= *0 *\)) *=", line.text):
        return Slip(problem, found.span(1), ("(0)",))
    if found := re.match(rf" *(\[({NAME})\]_?[0₀]) *=", line.text):
        return Slip(problem, found.span(1), (f"{found[2]}(0)", f"{found[2]}_0"))
    return None


def _signs_on_left(line: Line) -> Slip | None:
    """k-1 = 2, half-life = 3, birth rate = 1, [E]_T = 1"""
    found = re.match(r" *(\[?[^\W\d][-+*\w\]]*+(?: [^\W\d]\w*)*)(?:\(0\))? *=(?!=)", line.text)
    if found is None or line.kind != "definition" or re.fullmatch(NAME, found[1]):
        return None
    indexed = re.fullmatch(rf"({NAME})([-+])(\d\w*)", found[1])
    is_species = found[1] in line.vocabulary.chemical
    name = with_signed_index(*indexed.groups()) if indexed and not is_species else as_name(found[1])
    if name is None or re.search(r"[+*][^\W\d]", found[1]):
        return None
    return Slip(no_name(found[1]), found.span(1), (name,), EVERYWHERE)


def _bare_condition(line: Line) -> Slip | None:
    if line.kind != "definition" or not re.fullmatch(r"[^=@~]*[<>](?:[^=@~]|(?<=[<>])=)*", line.text):
        return None
    ours = [f"assume {line.text.strip()}"]
    if (
        re.fullmatch(r"[\w +]+>[\w +]+", line.text)
        and line.text.split()[0].rstrip(">") in line.vocabulary.species
    ):
        ours.append(line.text.replace(">", "->"))
    return line.rewritten("A condition follows `assume`.", *ours)


def _single_equals_sign(line: Line) -> Slip | None:
    found = line.first(r"(?<![<>=!])=(?![=<>])")
    if found is None or not (line.kind == "formulas" or line.text.lstrip().startswith("assume ")):
        return None
    return Slip("A condition has no single =.", found.span(), ("==",), "A value is given with --set.")


def _continued(line: Line) -> Slip | None:
    if line.kind == "formulas" or not re.search(r"^ *[-+*/][^=>@]*$|[=@].*(?: [-+*/]|\.\.\.|\\)$", line.text):
        return None
    return line.rewritten("A statement cannot go on in the next line.", note="Join the lines into one.")


def comparison_turned_round(line: Line) -> Slip | None:
    """a => 1 in a condition, where it is no arrow."""
    found = re.search("=([<>])", line.text)
    if found is None or not (line.kind == "formulas" or re.fullmatch(r" *assume [^@]*", line.text)):
        return None
    return Slip("A comparison ends with its =.", found.span(), (f"{found[1]}=",))


FAULTS: tuple[Rule, ...] = (
    _declared_value,
    _misspelt_keyword,
    _bare_title,
    _initial_value,
    _no_equals_sign,
    _several_values,
    _signs_on_left,
    _bare_condition,
    comparison_turned_round,
    _single_equals_sign,
    _continued,
    replacing(r"(?<=[\w)\]])[,.]? +(\(\d+(?:\.\d+)?[a-z]?\))$", r"#\1", "An equation has no number."),
    replacing(r"(?:,|(?<!\d)\.|(?<=\.\d)\.|(?<=\.\d\d)\.) *$", "", "A statement ends without punctuation."),
)
