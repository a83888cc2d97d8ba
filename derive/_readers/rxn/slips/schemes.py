"""Slips in reactions: arrows, the place of the rate, and the syntax of other programs."""

from __future__ import annotations

import re
from itertools import pairwise

from derive._readers.rxn.slips.line import Line, Rule, Slip
from derive._readers.rxn.slips.spelling import ARROW, LABEL, NAME, NUMBER, items, outside_brackets
from derive._readers.rxn.slips.vocabulary import names_in
from derive._syntax.names import canonical

_TERM = rf"(?>[\d./]*+ *+\*? *+{NAME}|0)"
_SIDE = rf"{_TERM}(?: *+\+ *+{_TERM})*+"
_BLOCK = r" *(@reaction_network|\w+ *= *@reaction_network|@species|@parameters|using |begin\b|end$|model\b)"


def _block(line: Line) -> Slip | None:
    if not re.match(_BLOCK, line.text):
        return None
    note = "Leave the line out: a model is just its statements, such as `A + B -> C @ k`."
    return line.rewritten(
        "This looks like a Catalyst or Antimony block, which is not needed here.", note=note
    )


def _item_of_list(line: Line) -> Slip | None:
    found = re.match(r" *(?:\d+[.)]|\(\d+\)|[-*]) +(?=[\w\[].*(?:>|=))", line.text)
    if found is None or (found[0].strip() == "-" and line.kind != "reaction"):  # there it may be a sign
        return None
    return Slip("A statement has no number or bullet before it.", found.span(), ("",))


def _catalyst_reaction(line: Line) -> Slip | None:
    """k, A + B --> C"""
    parts = re.fullmatch(rf" *([^@>]+?) *, *([^,@]*?) *({ARROW}) *([^,@]*)", line.text)
    if parts is None or canonical(parts[1]) in line.vocabulary.species:
        return None
    rate, left, arrow, right = parts.groups()
    both_ways = arrow.startswith("<")
    if both_ways and rate.startswith("("):
        rate = rate[1:-1]
    if arrow.endswith("=>"):
        rate = f"rate = {rate}"
    ours = f"{left} {'<->' if both_ways else '->'} {right} @ {rate}"
    return line.rewritten("This looks like Catalyst's syntax, with the rate first.", ours)


def _antimony_reaction(line: Line) -> Slip | None:
    """A -> B; k*A. Antimony's formula is the whole rate, but one without a reactant may be a constant."""
    scheme, semicolon, rate = line.text.partition(";")
    if not semicolon:
        return None
    rates = [_as_rate(scheme, rate)]
    if rates == [rate] and len(items(rate)) == 1:
        rates.insert(0, f"rate = {rate}")
    problem = "This looks like Antimony's syntax, with the rate after a semicolon."
    spellings = tuple(f" @ {rate}" for rate in rates)
    return Slip(problem, (len(scheme), len(line.text)), spellings, "An Antimony file takes the ending .ant.")


def _as_rate(scheme: str, rate: str) -> str:
    """Return what follows the @. A formula that holds a reactant is the whole rate."""
    sides = re.sub(rf"^{LABEL}", "", scheme)
    reactants = names_in(sides if "<" in sides else re.split(ARROW, sides)[0])
    return f"rate = {rate}" if set(reactants) & set(names_in(rate)) else rate


def _held_species(line: Line) -> Slip | None:
    held = dict.fromkeys(re.findall(rf"\$({NAME})", line.text))
    if not held or line.kind != "reaction":
        return None
    ours = f"{line.text.strip().replace('$', '')}; constant {', '.join(held)}"
    return line.rewritten("Antimony's `$` is not used here.", ours)


def _rate_on_arrow(line: Line) -> Slip | None:
    """A -k-> B, A ->[k] B, A \\xrightarrow{k} B"""
    above = r"(?: -|--)[(\[]? ?([\w.*/]+) ?[)\]]?-+>|-+>\[([^\]]+)\](?= +\w)|\\xrightarrow\{(.+)\}"
    found = re.search(above, line.text)
    if found is None or "@" in line.text:
        return None
    scheme = f"{line.text[: found.start()].strip()} -> {line.text[found.end() :].strip()}"
    rate = _as_rate(scheme, found[found.lastindex or 0])
    return line.rewritten("The rate follows the reaction, after @.", f"{scheme} @ {rate}")


def _backward_arrow(line: Line) -> Slip | None:
    found = re.fullmatch(rf"({LABEL})? *([^<=@]*?) *<-+(?![->]) *([^<>=@]*?) *(@.*)?", line.text)
    if found is None or (not found[4] and not re.fullmatch(rf"{_SIDE}|", found[3])):
        return None
    label, products, reactants, rate = (part or "" for part in found.groups())
    ours = f"{label} {reactants} -> {products} {rate}"
    return line.rewritten("An arrow points to the right, or both ways.", ours)


def _misshapen_arrow(line: Line) -> Slip | None:
    """A - > B, A ==> B, A <> B, A > B"""
    if line.kind not in ("reaction", "definition"):
        return None
    found = re.match(r"[^=<>@]*?((<* ?)[-=]* ?>+)(?!=)", line.text)
    if found is None or re.fullmatch(ARROW, found[1].strip()):
        return None
    if found[1].strip() == ">" and "@" not in line.text:
        return None
    indent = " " * found[1].startswith(" ")
    return Slip("This is no arrow.", found.span(1), (indent + ("<->" if "<" in found[2] else "->"),))


def _equals_for_arrow(line: Line) -> Slip | None:
    """A + B = C is a reaction to a chemist, and a total to an epidemiologist."""
    found = re.fullmatch(rf"((?:{LABEL})? *{_SIDE}) *= *({_SIDE}|{NUMBER}) *(@.*)?", line.text)
    if (
        found is None
        or line.kind != "definition"
        or not (found[3] or "+" in found[1] or found[1][0].isdigit())
    ):
        return None
    left, right, rate = found[1].strip(), found[2].strip(), found[3]
    if rate:
        arrow = "<->" if len(items(rate)) > 1 else "->"
        return line.rewritten("= is no arrow.", f"{left} {arrow} {right} {rate}")
    species = line.vocabulary.species
    spellings = [] if re.fullmatch(NUMBER, right) else [f"{left} <-> {right}", f"{left} -> {right}"]
    if re.fullmatch(rf"{NAME}|{NUMBER}", right) and canonical(right) not in species:
        total = f"total {right} = {left}"
        spellings = [total, *spellings] if species.issuperset(names_in(left)) else spellings or [total]
    return line.rewritten("A reaction has an arrow, and a conserved sum starts with `total`.", *spellings)


def _chain(line: Line) -> Slip | None:
    scheme, _, written = line.text.partition("@")
    parts = [part.strip() for part in re.split(f"({ARROW})", scheme)]
    if len(parts) <= 3:
        return None
    rates, steps = items(written), []
    is_complete = len(rates) == sum(1 + arrow.startswith("<") for arrow in parts[1::2]) and "=" not in written
    for (left, right), arrow in zip(pairwise(parts[::2]), parts[1::2], strict=True):
        count = 1 + arrow.startswith("<")
        steps.append(f"{left} {arrow} {right} @ {', '.join(rates[:count])}")
        rates = rates[count:]
    if is_complete:
        return line.rewritten("A statement has one arrow.", "; ".join(steps))
    note = "Write each step of the chain as a reaction of its own, with its rate after @."
    return line.rewritten("A statement has one arrow.", note=note)


def _change_of_count(line: Line) -> Slip | None:
    """X -> X + 1 @ b. The rate is that of the whole population, or of each individual."""
    found = re.fullmatch(rf" *({NAME}) *-+> *\1 *([-+]) *1 *@ *(rate *=)? *(.*)", line.text)
    if found is None:
        return None
    x, sign, is_whole, rate = found.groups()
    in_all, for_each = (f"0 -> {x}", f"{x} -> 2 {x}") if sign == "+" else (f"{x} -> 0", f"{x} -> 0")
    spellings = [f"{in_all} @ rate = {rate}"]
    if not is_whole and canonical(x) not in names_in(rate):
        spellings.append(f"{for_each} @ {rate}")
    return line.rewritten("The sides of a reaction list individuals, not their number.", *spellings)


def _rate_without_at(line: Line) -> Slip | None:
    """A -> B, k and A -> B (k) and A -> B at rate k"""
    if line.kind != "reaction" or "@" in line.text:
        return None
    lead = r" *, *|: +| +: *|:(?=[k\d])| +(?=[\w(\[])|(?=\([k\d])"
    found = re.fullmatch(rf"(.*(?:{ARROW}) *{_SIDE})({lead})(\S.*)", line.text)
    if found is None:
        return None
    scheme, gap, rate = found.groups()
    if re.fullmatch(r"[(\[]_*[)\]]", outside_brackets(rate)):
        rate = rate[1:-1]
    rate = re.sub(r"^(?:(?:at|with) +)?(?:rate +(?!=))?", "", rate)
    spellings = [f" @ {rate if '=' in rate else _as_rate(scheme, rate)}"]
    if gap.isspace() and re.fullmatch(r"[A-Z]\w*|[a-z]{4,}", found[3]):  # it may be a species after all
        spellings += [f"_{rate}", f" + {rate}"]
    return Slip("The rate follows the reaction, after @.", (len(scheme), len(line.text)), tuple(spellings))


def _no_rate(line: Line) -> Slip | None:
    found = re.fullmatch(rf"(?:{LABEL})? *(?:{_SIDE})? *({ARROW}) *(?:{_SIDE})?( *@? *)", line.text)
    if found is None:
        return None
    stems = ("kf", "kr") if found[1].startswith("<") else ("k",)
    constants = ", ".join(line.vocabulary.fresh(f"{stem}{line.number}") for stem in stems)
    return Slip("This reaction has no rate.", found.span(2), (f" @ {constants}",))


def _one_rate_for_both_ways(line: Line) -> Slip | None:
    scheme, _, rate = (part.strip() for part in line.text.partition("@"))
    if line.kind != "reaction" or "<" not in scheme or len(items(rate)) != 1 or re.match(r"rate *=", rate):
        return None
    if pair := re.fullmatch(r"([\w.]+) +([\w.]+)", rate):
        spellings = [f"{scheme} @ {pair[1]}, {pair[2]}"] if _as_rate(scheme, rate) == rate else []
    elif _as_rate(scheme, rate) != rate:
        spellings = [f"{scheme} @ rate = {rate}"]
    else:
        backward = line.vocabulary.fresh(f"kr{line.number}")
        spellings = [f"{scheme} @ {rate}, {backward}", f"{re.sub(ARROW, '->', scheme)} @ {rate}"]
    return line.rewritten(
        "A reaction in both directions needs two rate constants, or a net rate.", *spellings
    )


def _named_rate(line: Line) -> Slip | None:
    """A -> B @ k = 0.5 and A -> B @ v = k*A and A -> B @ rate k*A"""
    scheme, at, written = line.text.partition("@")
    span = (len(scheme), len(line.text))
    if worded := re.fullmatch(r" *[Rr]ate(?: *: *| +(?=[\w(]))(.*)", written):
        return Slip("A whole rate follows `rate =`.", span, (f"@ {_as_rate(scheme, worded[1])}",))
    named = [re.fullmatch(rf"({NAME}) *=(?!=) *(.*)", item) for item in items(written)]
    pairs = [(found[1], found[2]) for found in named if found and found[1] != "rate"]
    if not at or not pairs or len(pairs) < len(named):
        return None
    is_whole = pairs[0][0] == "Rate" or _as_rate(scheme, written) != written
    names = ", ".join(name for name, _ in pairs)
    values = "; ".join(f"{name} = {value}" for name, value in pairs)
    ours = f"@ rate = {', '.join(value for _, value in pairs)}" if is_whole else f"@ {names}; {values}"
    return Slip("A value is a statement of its own, and a whole rate follows `rate =`.", span, (ours,))


def _negative_rate(line: Line) -> Slip | None:
    """A -> 0 @ -k, with the sign that the term has in the equation for A."""
    found = re.fullmatch(r"-([\w.*]+)", line.formula) if line.kind == "reaction" else None
    if found is None or "<" in line.text or not re.match(rf"(?:{LABEL})? *{_SIDE} *[-=]", line.text):
        return None
    if any(name in line.vocabulary.signed for name in names_in(found[1])) or line.text.lstrip().startswith(
        "0"
    ):
        return None
    start = line.text.rindex("-")
    note = "The arrow says what is lost and what is gained."
    return Slip("This rate is negative, so the reaction runs backwards.", (start, start + 1), ("",), note)


DOUBTS: tuple[Rule, ...] = (_negative_rate,)
# The faults that decide what the sides of the reaction are, and those that need the species to be well spelt.
BEFORE_SPECIES: tuple[Rule, ...] = (
    _block,
    _item_of_list,
    _antimony_reaction,
    _catalyst_reaction,
    _held_species,
    _rate_on_arrow,
    _backward_arrow,
    _misshapen_arrow,
    _equals_for_arrow,
    _chain,
    _change_of_count,
    _rate_without_at,
)
AFTER_SPECIES: tuple[Rule, ...] = (_no_rate, _named_rate, _one_rate_for_both_ways)
