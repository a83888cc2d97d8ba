"""Slips in derivatives and in the generations of a map."""

from __future__ import annotations

import re
import unicodedata

from derive._readers.rxn.slips.line import Line, Rule, Slip, if_parameter
from derive._readers.rxn.slips.spelling import (
    DERIVATIVE,
    NAME,
    NEXT_GENERATION,
    NUMBER,
    START,
    as_factor,
    is_sum,
    outside_brackets,
)
from derive._readers.rxn.slips.vocabulary import Vocabulary, names_in
from derive._syntax.names import canonical

_TWICE = r"(?:\^?2|\^\(2\))"
_BY_TIME = rf"{START}(?:d ?\[?({NAME})\]?(?:\(t\))? ?/ ?dt\b|({NAME})'(?!')(?:\(t\))?)"
# Names that a program gives a derivative. The first can be nothing else; the others may be parameters.
_SURELY_DERIVATIVE = r"[dD]_?(\w+?)_?[dD]t|ddt_?(\w+)|(\w+?)_?[dD]ot|dot_?(\w+)|(\w+?)\u0307(\w*)"
_MAYBE_DERIVATIVE = r"[dD]_?(\w+)|(\w+?)_?prime"


def _by_space(line: Line) -> Slip | None:
    """d2u/dx2, ∂u/∂x, u_xx, ∇²u"""
    vocabulary = line.vocabulary
    if not re.search(r"[d∂] ?[xyzr]|∇|_[xyz]{2}|Δ|aplacian", line.text):
        return None
    quotient = rf"[d∂]{_TWICE}? ?({NAME}) ?/ ?[d∂] ?([xyzr]){_TWICE}?(?!\w)"
    others = rf"(\w+)_(?:xx|yy|zz)\b|(?:∇{_TWICE}?\*? ?|[Ll]aplacian(?=\()|(?<=D\*)Δ)\(?({NAME})\)?"
    for found in line.in_formulas(rf"{START}(?:{quotient}|{others})"):
        u = found[1] or found[3] or found[4]
        parts = [name for name in names_in(found[0]) if name != canonical(u)]
        is_open = all(map(vocabulary.is_open, parts)) and found[2] not in vocabulary.species
        if canonical(u) in vocabulary.species and is_open:
            problem = f"{found[0]} is not read as a derivative: a model has no space, only time."
            note = f"Give each patch a species of its own, as in `{u}1' = D*({u}2 - {u}1)`."
            return Slip(problem, found.span(), note=note)
    return None


def _second_order(line: Line) -> Slip | None:
    """x'' = -k*x becomes two equations, whose variables may be negative."""
    second = rf"{START}(?:d{_TWICE} ?({NAME}) ?/ ?dt{_TWICE}|({NAME})''(?:\(t\))?)"
    found = re.search(second, line.text.partition("=")[0]) if line.kind == "definition" else None
    if found is None:
        return None
    x, v = found[1] or found[2], line.vocabulary.fresh("v")
    problem = "An equation gives a first derivative."
    factor = line.text[: found.start()].strip(" *")
    if not re.match(" *=", line.text[found.end() :]) or is_sum(factor):
        return line.rewritten(problem, note=f"Add `{x}' = {v}`, and solve this equation for {v}'.")
    right = re.sub(_BY_TIME, lambda first: v if x in first.groups() else first[0], line.formula)
    left = f"{factor}*{v}'" if factor else f"{v}'"
    return line.rewritten(problem, f"{x}' = {v}; {left} = {right}; real {x}, {v}")


def _by_another_letter(line: Line) -> Slip | None:
    """∂u/∂t, dN/dτ, dy/dx"""
    found = re.match(rf" *[d∂D] ?({NAME}) ?/ ?[d∂D] ?({NAME}) *=", line.text)
    if found is None or re.match(rf" *(?:{DERIVATIVE})", line.text):
        return None
    x, time = found.groups()
    problem = f"The derivative by time is written d{x}/dt."
    if time != "t" and (canonical(time) in line.vocabulary.species or "t" in names_in(line.formula)):
        return line.rewritten(problem, note="Time is t, and nothing else has derivatives.")
    right = re.sub(rf"{START}{time}(?!\w)", "t", line.formula)
    note = "" if time == "t" else f"That makes {time} the time, which is t on every line."
    return line.rewritten(problem, f"d{x}/dt = {right}", note=note)


def _factor_on_left(line: Line) -> Slip | None:
    """eps*dR/dt = …, -dA/dt = …, dx/dt + k*x = …"""
    left, equals, _ = line.text.partition("=")
    found = re.search(_BY_TIME, left) if equals and line.kind == "definition" else None
    if found is None or found[0] == left.strip() or re.fullmatch(DERIVATIVE, left.strip()):
        return None
    problem = "A derivative stands alone on the left."
    before, after = left[: found.start()].strip(" *"), left[found.end() :].strip()
    if before == "-" and not after:
        return line.rewritten(problem, f"{found[0]} = -{as_factor(line.formula)}")
    if before and not after and not re.search(r"(?<=.)[-+]|[/(]$", outside_brackets(before)):
        return line.rewritten(problem, f"{found[0]} = {as_factor(line.formula)}/{as_factor(before)}")
    if not before and after[:1] in "+-" and not re.search(_BY_TIME, after):
        return line.rewritten(problem, f"{found[0]} = {line.formula} - {as_factor(after.lstrip('+'))}")
    return line.rewritten(problem, note=f"Solve the equation for {found[0]}.")


def _derivative_on_right(line: Line) -> Slip | None:
    """dR/dt = -dS/dt - dI/dt"""
    vocabulary = line.vocabulary
    for found in line.in_formulas(_BY_TIME) if "dt" in line.formula or "'" in line.formula else []:
        x = found[1] or found[2]
        right = vocabulary.derivatives.get(canonical(x), "")
        is_parameter = re.fullmatch(NUMBER, right) if found[2] else not vocabulary.is_open("dt")
        if canonical(x) not in vocabulary.species or is_parameter:
            continue
        reading = f"is read as a parameter d{x} over a parameter dt" if found[1] else "is not read here"
        problem = f"{found[0]} {reading}: a derivative stands only on the left."
        if not right or re.search(_BY_TIME, right):
            return Slip(problem, found.span(), note=f"Write the right side of {x}'s equation in its place.")
        return Slip(problem, found.span(), (as_factor(right),))
    return None


def without_stroke(line: Line) -> Slip | None:
    """dydt = …, ydot = … and ẏ = …, which define a shorthand and leave y a parameter."""
    found = (
        re.match(r" *([^\W\d][\w\u0307₊]*+)(?:\(t\))? *=", line.text) if line.kind == "definition" else None
    )
    if found is None or found[1] in line.vocabulary.declared:
        return None
    if slip := _without_brackets(line, found[1]):
        return slip
    y = _differentiated(found[1], line.vocabulary)
    if y is None:
        return None
    problem = f"{found[1]} is read as a shorthand, not as the derivative d{y}/dt."
    right = re.sub(r" *\* *dt$", "", line.formula)
    if "dt" in names_in(re.sub(_BY_TIME, "", right)) or (right != line.formula and is_sum(right.lstrip("-"))):
        note = f"Write `d{y}/dt = ...` with the drift alone, and any noise in a `noise` line."
        return line.rewritten(problem, note=note)
    return line.rewritten(problem, f"d{y}/dt = {right}")


def _without_brackets(line: Line, name: str) -> Slip | None:
    """Nₜ₊₁ = … and N_next = …, in a model that has no continuous time."""
    vocabulary = line.vocabulary
    found = re.fullmatch(r"(\w+?)_(?:tp1|next|new)", canonical(name))
    if found is None or not vocabulary.is_open(found[1]) or (vocabulary.species and not vocabulary.index):
        return None
    x = found[1]
    right = re.sub(rf"{START}{x}(?:_?t|ₜ)?(?![\w\[₋])", f"{x}[t]", line.formula)
    problem = f"{name} is read as a shorthand, not as the next generation of {x}."
    return line.rewritten(problem, f"{x}[t+1] = {right}")


def _differentiated(written: str, vocabulary: Vocabulary) -> str | None:
    """Return y for dydt, if y has no rule or value of its own and the model needs one."""
    name = unicodedata.normalize("NFD", written)
    surely = re.fullmatch(_SURELY_DERIVATIVE, name)
    found = surely or re.fullmatch(_MAYBE_DERIVATIVE, name)
    if found is None:
        return None
    y = unicodedata.normalize("NFC", "".join(filter(None, found.groups())))
    if not vocabulary.is_open(y) or not y.isidentifier():
        return None
    is_used = vocabulary.mentions[canonical(written)] > 1
    if surely:
        is_plain = bool(re.fullmatch(r"d\w+dt", name)) and not is_used
        return y if is_plain or canonical(y) in vocabulary.mentions else None
    defines_number = any(re.fullmatch(rf" *{written} *= *{NUMBER}", text) for text in vocabulary.texts)
    is_variable = canonical(y) in vocabulary.started or (
        canonical(y) in vocabulary.mentions and not defines_number
    )
    return y if is_variable and not is_used else None


def _next_generation(line: Line) -> Slip | None:
    """N_{t+1} = …, N(t+1) = …, N[n+1] = …"""
    found = re.match(NEXT_GENERATION, line.text)
    if found is None or re.match(rf" *{NAME} *\[ *t *\+ *1 *\]", line.text):
        return None
    return Slip("A generation is written in square brackets, with t.", found.span(), (f"{found[1]}[t+1] ",))


def _from_last_generation(line: Line) -> Slip | None:
    """N_t = r*N_{t-1} and N[t] = r*N[t-1], in which each generation moves on by one."""
    generation = rf"{START}([^\W\d]\w*?)(?:_[{{(]t *(?:- *(\d))?[}})]|\[t *(?:- *(\d))?\]|_t(?:-(\d))?(?!\w))"
    first = re.match(rf" *{generation} *[=~]", line.text)
    if (
        first is None
        or first.lastindex != 1
        or not any(f.lastindex != 1 for f in line.in_formulas(generation))
    ):
        return None

    def moved(found: re.Match[str]) -> str:
        step = 1 - int(found[2] or found[3] or found[4] or 0)
        return f"{found[1]}[t{step:+}]" if step else f"{found[1]}[t]"

    has_time = "t" in names_in(re.sub(generation, "", line.text))
    spellings = [] if has_time else [re.sub(generation, moved, line.text)]
    return line.rewritten("A rule gives generation t+1 from generation t.", *spellings)


def _generation_in_brackets(line: Line) -> Slip | None:
    """N_{t-1}, N(t) and N[n], in a map."""
    index = line.vocabulary.index
    pattern = rf"{START}([^\W\d]\w*?)_?(?:[({{]|\[(?!t)) *{index} *((?:[-+] *\d+)?) *[)}}\]]"
    for found in line.in_formulas(pattern) if index else []:
        if canonical(found[1]) in line.vocabulary.species:
            ours = f"{found[1]}[t{found[2].replace(' ', '')}]"
            return Slip("A generation is written in square brackets, with t.", found.span(), (ours,))
    return None


def _generation_as_subscript(line: Line) -> Slip | None:
    """N_t, Nt, Nₜ₋₁ and N_t-1, in a map."""
    vocabulary = line.vocabulary
    for found in line.in_formulas(rf"{START}({NAME})([-+]\d(?![\w.]))?") if vocabulary.index else []:
        parts = re.fullmatch(rf"(\w+?)_?{vocabulary.index}(?:([mp])(\d))?", canonical(found[1]))
        if parts is None or parts[1] not in vocabulary.species or not vocabulary.is_open(found[1]):
            continue
        x, shift = parts[1], found[2] or ""
        lag = {"m": "-", "p": "+"}[parts[2]] + parts[3] if parts[2] else ""
        spellings = [f"{x}[t{lag}]{shift}"]
        if shift and not lag:
            spellings.insert(0, f"{x}[t{shift}]")
        problem = f"{found[1]} is read as a parameter, not as a generation of {x}."
        return Slip(problem, found.span(), tuple(spellings), if_parameter(found[1]))
    return None


FAULTS: tuple[Rule, ...] = (
    _by_space,
    _second_order,
    _by_another_letter,
    _factor_on_left,
    _derivative_on_right,
    _next_generation,
    _from_last_generation,
    _generation_in_brackets,
)
DOUBTS: tuple[Rule, ...] = (without_stroke, _by_space, _derivative_on_right, _generation_as_subscript)
