"""Parameters that arise by mistake: from k-1, from SI, from e^x and from the name of a function."""

from __future__ import annotations

import re
import unicodedata

from derive._readers.rxn.slips.line import Line, Rule, Slip, if_parameter
from derive._readers.rxn.slips.products import atom_end, factor_ends
from derive._readers.rxn.slips.spelling import DECIMAL, NAME, SIGNED_INDEX, START, SUBSCRIPTS
from derive._readers.rxn.slips.vocabulary import Vocabulary, names_in
from derive._syntax.names import GREEK, canonical

_COMMON_FUNCTIONS = "exp|sqrt|log|ln|sin|cos|tanh?"


def with_signed_index(base: str, sign: str, index: str) -> str:
    """Return k_m1 for k-1, and k_p1 for k+1."""
    return f"{base.rstrip('_')}_{'m' if sign == '-' else 'p'}{unicodedata.normalize('NFKC', index)}"


def _signed_index(line: Line) -> Slip | None:
    """k-1, k_-1 and k+2, as the constants of a step are written where there are no subscripts."""
    vocabulary = line.vocabulary
    for found in line.in_formulas(SIGNED_INDEX):
        base, gap, sign, index = found.groups()
        if canonical(base) in vocabulary.species | vocabulary.declared or base == "t":
            continue
        is_hyphen = index in SUBSCRIPTS and sign == "-" and not gap
        if is_hyphen and vocabulary.is_open(base) and vocabulary.is_open(index):
            name = vocabulary.joined(f"{base}_{index}")
        elif _is_one_constant(line, found):
            name = with_signed_index(base, sign, index)
        else:
            continue
        start, end = found.start(), found.end(4)
        reading = f"{base} {'minus' if sign == '-' else 'plus'} {index}"
        problem = f"{line.text[start:end]} is read as {reading}, not as one name."
        return Slip(problem, (start, end), (name,), if_parameter(base))
    return None


def _is_one_constant(line: Line, found: re.Match[str]) -> bool:
    """Return whether k-1 is a name. It takes evidence, as n-1, R0-1 and b-d are ordinary formulas."""
    base, gap, _, index = found.groups()
    if base.endswith("_") or not index.isascii():
        return True
    written = line.text[found.start() : found.end(4)]
    is_constant = written in line.rates
    if gap and not is_constant:
        return False
    if index.isalpha():
        return (
            base == "k"
            and _is_never_alone(base, line.vocabulary)
            and _has_partner(base, index, line.vocabulary)
        )
    if is_constant and base[0] == "k" and not gap:
        return True
    is_times_one = re.compile(r"1\*(?!\*)").match(line.text, found.start(4))
    is_paired = (is_constant or base[0] in "kK") and _has_partner(base, index, line.vocabulary)
    return bool(is_times_one or is_paired) and _is_never_alone(base, line.vocabulary)


def _is_never_alone(base: str, vocabulary: Vocabulary) -> bool:
    """Return whether a sign and an index follow each mention of the name."""
    return vocabulary.signed_indices[base].total() == vocabulary.mentions[canonical(base)]


def _has_partner(base: str, index: str, vocabulary: Vocabulary) -> bool:
    """Return whether the file has k1 or k_1, or both k+1 and k-1."""
    is_pair = all(sign + index in vocabulary.signed_indices[base] for sign in "+-")
    return is_pair or any(canonical(base) + mark + index in vocabulary.mentions for mark in ("", "_"))


def _exponential(line: Line) -> Slip | None:
    """e^x and e^(-k*t), in which e is a parameter."""
    for found in line.in_formulas(rf"{START}([eEℯⅇ]) *(?:\^|\*\*) *(-?)"):
        end = atom_end(line, found.end())
        if end is None or not _is_eulers_number(line, found[1], line.text[found.start(2) : end]):
            continue
        is_bracketed = line.text[found.start(2)] == "("
        ends = [end] if is_bracketed else factor_ends(line, found.end(), "*/") or [end]
        if is_bracketed:
            spellings = [f"exp{line.text[found.start(2) : end]}"]
        else:
            spellings = [
                f"exp({line.text[found.start(2) : stop]}){line.text[stop : ends[-1]]}" for stop in ends
            ]
        problem = f"{found[1]} is read as a parameter, not as Euler's number."
        return Slip(problem, (found.start(), ends[-1]), tuple(spellings), if_parameter(found[1]))
    return None


def _is_eulers_number(line: Line, letter: str, exponent: str) -> bool:
    """e^2 is a square, and e^n beside K^n is part of a Hill function."""
    if not line.vocabulary.is_open(letter) or re.fullmatch(r"\(?\d\)?", exponent):
        return False
    if exponent.lstrip("(").startswith("-") and exponent.strip("()") != "-1":
        return True
    is_shared = re.search(rf"(?<!\b{letter})\^{re.escape(exponent)}(?!\w)", line.text)
    return letter != "E" and not is_shared


def _e_for_power_of_ten(line: Line) -> Slip | None:
    """2.5*e-3 and e-3"""
    found = re.fullmatch(rf"(?:({DECIMAL}) ?\* ?)?([eE])(-\d+)", line.formula)
    if found is None or not line.gives_value or not line.vocabulary.is_open(found[2]):
        return None
    problem = f"{found[2]} is read as a parameter, not as a power of ten."
    span = (line.text.rindex(found[0]), len(line.text))
    return Slip(problem, span, (f"{found[1] or 1}e{found[3]}",), if_parameter(found[2]))


def _function_as_parameter(line: Line) -> Slip | None:
    """exp^(-k*t), exp*(-k*t), exp -k*t, ln2 and sinx"""
    vocabulary = line.vocabulary
    for found in line.in_formulas(rf"{START}({_COMMON_FUNCTIONS})(\w*+)(?! *\()( *[*^] *| *(?=-))?"):
        function, argument, operator = found.groups()
        name = function + argument
        problem = f"{name} is read as a parameter, not as a function."
        if not vocabulary.is_open(name):
            continue
        if (argument == "2" and function in ("ln", "sqrt")) or canonical(argument) in {
            *vocabulary.species,
            "t",
        }:
            return Slip(
                problem, (found.start(), found.end(2)), (f"{function}({argument})",), if_parameter(name)
            )
        start = found.end() + line.text[found.end() :].startswith("-")
        ends = factor_ends(line, start, "*/") if operator is not None and not argument else []
        if ends and line.text[found.end()] == "(":
            return Slip(problem, found.span(), (function,), if_parameter(name))
        if ends:
            calls = [f"{function}({line.text[found.end() : end]}){line.text[end : ends[-1]]}" for end in ends]
            return Slip(problem, (found.start(), ends[-1]), tuple(reversed(calls)), if_parameter(name))
    return None


def _time_as_parameter(line: Line) -> Slip | None:
    """`time`, and the kt of exp(-kt)."""
    vocabulary = line.vocabulary
    if vocabulary.index:
        return None
    for found in line.in_formulas(rf"{START}(?:([Tt]ime)\b|(?:exp|sin|cos)\(-?(?:[\w.]+\*)*(\w+)t\))"):
        if found[1] and vocabulary.is_open(found[1]):
            return Slip(
                f"{found[1]} is read as a parameter. Time is t.", found.span(), ("t",), if_parameter(found[1])
            )
        if found[2] and _is_rate_times_time(found, vocabulary):
            name = f"{found[2]}t"
            span = (found.start(2), found.end(2) + 1)
            return Slip(f"{name} is read as one name.", span, (f"{found[2]}*t",), if_parameter(name))
    return None


def _is_rate_times_time(call: re.Match[str], vocabulary: Vocabulary) -> bool:
    rate = canonical(call[2])
    is_letter = len(rate) == 1 or rate in GREEK or rate in vocabulary.defined
    varies = {"t", *vocabulary.species} & set(names_in(call[0]))
    return (
        is_letter
        and vocabulary.is_open(f"{call[2]}t")
        and not varies
        and not (rate == "d" and "*" in call[0])
    )


def _run_together(line: Line) -> Slip | None:
    """SI, rN and x2, which `products` has found from the terms in which they stand."""
    for found in line.in_formulas(START + NAME) if line.vocabulary.products else []:
        factors = line.vocabulary.products.get(canonical(found[0]))
        if factors:
            product = "*".join(factors)
            is_inner = line.text[: found.start()].rstrip(" -").endswith(("/", "^", "**"))
            problem = f"{found[0]} is read as a parameter. Did you mean {product}?"
            ours = f"({product})" if is_inner and len(factors) > 1 else product
            return Slip(problem, found.span(), (ours,), if_parameter(found[0]))
    return None


DOUBTS: tuple[Rule, ...] = (
    _e_for_power_of_ten,
    _signed_index,
    _exponential,
    _function_as_parameter,
    _time_as_parameter,
    _run_together,
)
