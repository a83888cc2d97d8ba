"""Slips in functions and brackets."""

from __future__ import annotations

import re

from derive._readers.rxn.slips.line import Line, Rule, Slip, replacing
from derive._readers.rxn.slips.names import with_signed_index
from derive._readers.rxn.slips.products import atom_end, factor_ends
from derive._readers.rxn.slips.species import EVERYWHERE, no_name
from derive._readers.rxn.slips.spelling import NAME, START, as_factor, as_name, items
from derive._syntax.functions import FUNCTIONS
from derive._syntax.names import canonical

# What other languages call a function, and its spelling here with its arguments.
_ELSEWHERE = {
    "pow power": "{0}^{1}",
    "log2 log_2": "log({0}, 2)",
    "lg log_10": "log10({0})",
    "log_e": "log({0})",
    "sgn": "sign({0})",
    "fabs": "abs({0})",
    "ceiling": "ceil({0})",
    "arcsinh": "asinh({0})",
    "arccosh": "acosh({0})",
    "arctanh": "atanh({0})",
    "heaviside step unitstep": "piecewise(1, {0} >= 0, 0)",
    "if ifelse": "piecewise({1}, {0}, {2})",
    "delay": "{0}(t - {1})",
}
_TEMPLATES = {name: template for names, template in _ELSEWHERE.items() for name in names.split()}


def _function_of_another_language(line: Line) -> Slip | None:
    """pow(x, 2), log2(x), Exp[x], and exp{x}."""
    for found in line.in_formulas(rf"{START}({NAME}) *(?=[(\[{{])"):
        name, inside = canonical(found[1]).lower(), line.bracketed(found.end())
        if inside is None or not line.vocabulary.is_open(found[1]):
            continue
        span = (found.start(), found.end() + len(inside) + 2)
        if name in FUNCTIONS and line.text[span[0] : span[1]].replace(" ", "")[: len(name) + 1] != f"{name}(":
            return Slip(
                "A function is written in small letters, with round brackets.", span, (f"{name}({inside})",)
            )
        template, arguments = _TEMPLATES.get(name), items(inside)
        if template and template.count("{") == len(arguments):
            if name in ("pow", "power", "delay"):
                arguments = [as_factor(argument) for argument in arguments]
            ours = template.format(*arguments)
            is_base = "^" in template and re.match(r" *(?:\^|\*\*)", line.text[span[1] :])
            return Slip(f"{found[1]} is no known function.", span, (f"({ours})" if is_base else ours,))
    return None


def _index_in_brackets(line: Line) -> Slip | None:
    """k_(-1) and k(1)"""
    for found in line.in_formulas(rf"{START}(\w+_|k)\(([-+]?)(\d+)\)"):
        base, sign, index = found.groups()
        if line.vocabulary.is_open(base) and line.kind != "formulas":
            name = with_signed_index(base, sign, index) if sign else f"{base.rstrip('_')}_{index}"
            return Slip(no_name(found[0]), found.span(), (name,), EVERYWHERE)
    return None


def _unknown_function(line: Line) -> Slip | None:
    """Those calls that are surely no products: r(t), H(t - 5), hill(x, K, n)."""
    for found in line.in_formulas(rf"{START}({NAME})(?=\()") if line.kind != "formulas" else []:
        name, inside = canonical(found[1]), line.bracketed(found.end())
        known = (FUNCTIONS, line.vocabulary.functions, line.vocabulary.species)
        is_law = "~" in line.text or line.text.lstrip().startswith("offspring")
        if inside is None or is_law or any(name in names for names in known):
            continue
        span = (found.start(), found.end() + len(inside) + 2)
        if inside == "t" and line.vocabulary.is_open(name):
            note = f"If it changes, give it an equation, or a formula `{found[1]}(t) = ...`."
            return Slip(f"Nothing says how {found[1]} depends on time.", span, (found[1],), note)
        if len(items(inside)) > 1 or (re.match(r"t\b *-", inside) and line.vocabulary.is_open(name)):
            note = f"Define it, or declare `function {found[1]}`. A step is written piecewise(1, t >= 5, 0)."
            return Slip(f"{found[1]} is no known function.", span, note=note)
    return None


def _without_brackets(line: Line) -> Slip | None:
    """sin x, ln 2/T, sin^2(x), √x. Where the argument ends is open if a product follows."""
    for found in line.in_formulas(rf"(?:{START}({NAME})(?:\^\(?(-1|\d)\)? *| +(?!\())|(√) *)(?=[\w.(])"):
        name, start = "sqrt" if found[3] else found[1], found.end()
        is_function = name in FUNCTIONS and line.vocabulary.is_open(name)
        ends = factor_ends(line, start, "*/") if is_function else []
        if not ends:
            continue
        if line.text[start] == "(":
            ends = [atom_end(line, start) or start]
        spellings = [
            _applied(name, found[2], line.text[start:end]) + line.text[end : ends[-1]] for end in ends
        ]
        span = (found.start(), ends[-1])
        return Slip("The argument of a function stands in brackets.", span, tuple(reversed(spellings)))
    return None


def _applied(name: str, power: str | None, argument: str) -> str:
    call = name + (argument if argument.startswith("(") else f"({argument})")
    if power == "-1" and f"a{name}" in FUNCTIONS:
        return f"a{call}"
    return f"{call}^{power}" if power else call


def _other_brackets(line: Line) -> Slip | None:
    """r*[1 - N/K], k[S], [E]_T"""
    if "~" in line.text or line.text.lstrip().startswith("offspring"):  # a law has lists and tables
        return None
    for found in line.in_formulas(rf"(?:{START}({NAME}) *)?([\[{{])"):
        inside = line.bracketed(found.start(2))
        if inside is None or (found[1] and _is_index(line, found[1], inside)):
            continue
        end = found.end() + len(inside) + 1
        if not re.fullmatch(NAME, inside):
            return Slip("A formula is grouped with round brackets.", (found.start(2), end), (f"({inside})",))
        subscript = re.match(r"_\w+|[0₀T]\b|tot\b", line.text[end:])
        name = inside + (f"_{subscript[0].lstrip('_')}" if subscript else "")
        end += subscript.end() if subscript else 0
        before = "*" if re.search(r"[\w)\]] *$", line.text[line.formula_start : found.start(2)]) else ""
        after = "*" if re.match(r"[\w(]", line.text[end:]) and not line.text[end:].startswith("(t") else ""
        problem = no_name(line.text[found.start(2) : end]) if subscript else "An operator is missing."
        return Slip(problem, (found.start(2), end), (before + name + after,))
    return None


def _is_index(line: Line, name: str, inside: str) -> bool:
    is_factor = canonical(inside) in line.vocabulary.species or re.match(r"\d+ *[-+*/]", inside)
    return name.endswith("_") or (not is_factor and bool(re.match(r"[tnijk\d]\b|\d+$", inside.strip())))


def _marked_parameter(line: Line) -> Slip | None:
    """k', and K* at the end of a factor."""
    found = line.first(rf"{START}{NAME}(?:'+|\^\(?\*\)?|\*(?= *(?:[)/,]|$)| [-+] ))")
    if found is None or (found[0].endswith("*") and found.end() == len(line.text) and "^" not in found[0]):
        return None
    if found[0].endswith("'") and canonical(found[0].rstrip("'")) in line.vocabulary.functions:
        note = "Results hold such derivatives, but a model or an assumption cannot."
        return Slip(f"{found[0]} is the derivative of a function.", found.span(), note=note)
    return Slip(no_name(found[0]), found.span(), (as_name(found[0]) or "",), EVERYWHERE)


def _clause(line: Line) -> Slip | None:
    found = line.first(r"(?<=[\w),] )(?:if|else|for|when|where|otherwise|then|to|mod)(?= |$)")
    if found is None or not line.vocabulary.is_open(found[0]):
        return None
    note = "Cases are written piecewise(value, condition, otherwise), and a shorthand has a line of its own."
    return Slip(f"`{found[0]}` is no word of a formula.", found.span(), note=note)


FAULTS: tuple[Rule, ...] = (
    _clause,
    replacing(rf"{START}(?:np|numpy|math|Math|sp)\.(?=[a-z])", "", "A function has no prefix."),
    replacing(r"(?<=[^\W\d]|[) ])\.([*/^])", r"\1", "An operator has no dot before it."),
    replacing(r" *&&? *", " and ", "Conditions are joined with `and`."),
    replacing(r" *\|\| *", " or ", "Conditions are joined with `or`."),
    replacing(r"\|([^|<>]+)\|", r" abs(\1)", "An absolute value is written abs(x)."),
    replacing(rf"{START}(?:(\w+)|\(([^()]*)\))!(?!=)", r"factorial(\1\2)", "n! is written factorial(n)."),
    _index_in_brackets,
    _function_of_another_language,
    _unknown_function,
    _without_brackets,
    _other_brackets,
    _marked_parameter,
)
