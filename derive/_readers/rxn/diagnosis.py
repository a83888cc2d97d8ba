"""Turns a parse failure into a message that names the likely cause and its remedy."""

from __future__ import annotations

import difflib
import re

from lark import UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from derive._errors import DeriveError
from derive._limits import Input
from derive._readers.rxn.statements import Statement

USAGE = {
    "species": "species P as p, S",
    "constant": "constant A",
    "parameter": "parameter pi",
    "real": "real s",
    "function": "function r, K",
    "assume": "assume b > d, p < 1",
    "total": "total e0 = P + E",
    "fast": "fast alpha, delta",
    "small": "small e0",
    "keep": "keep S, P",
    "input": "input alpha",
    "infected": "infected E, I",
    "scale": "scale beta = b0 + b1*dx",
    "noise": "noise environmental: sigma_e",
    "offspring": "offspring Poisson(m)",
    "combinatorial": "combinatorial off",
    "title": 'title "Plants and seeds"',
}
DECIMAL_COMMA = (
    "A comma stands inside a number.",
    "Write a decimal point and no thousands separator, as in 0.5 or 1000.",
)
_EXAMPLES = {
    "reaction": "A reaction reads `A + B -> 2 C @ k`.",
    "definition": "A statement is a reaction `A -> B @ k`, an equation `dx/dt = r*x`, a value `k = 2`, "
    "an initial value `A(0) = 1`, or starts with a keyword such as `total` or `fast`.",
    "formulas": "Write a formula such as `2*k` or a condition such as `b > d`.",
}
_CATALYST = re.compile(
    r" *(?P<rate>[^@]+?) *, *(?P<left>[^,@]*?) *(?P<arrow><-->|<->|-->|->|<=>|=>) *(?P<right>[^,@]*)$"
)
_BLOCK = re.compile(
    r" *(@reaction_network|\w+ *= *@reaction_network|@species|@parameters|using |begin\b|end$|model\b)"
)


Slip = tuple[str, str, int | None]  # the problem, the remedy and the position


class _Failure:
    """The place at which a statement could not be parsed from the rule `start`, and what stands around it."""

    def __init__(self, text: str, start: str, where: int) -> None:
        self.text, self.start, self.where = text, start, where
        self.before = text[max(0, where - 100) : where]
        self.after = text[where : where + 100]
        word_before = re.search(r"([\w.]+|\)) *$", self.before)
        word_after = re.match(r"[\w.]+|\(", self.after)
        self.word_before = word_before[1] if word_before else ""
        self.word_after = word_after[0] if word_after else ""
        self.in_side = start == "reaction" and "@" not in text[:where]  # of a reaction, before its rate


def diagnose(statement: Statement, start: str, error: UnexpectedInput) -> DeriveError:
    text = statement.text
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    where = len(text) if at_end else error.pos_in_stream or 0
    slip = _foreign(statement, start) or _common_slip(_Failure(text, start, where))
    if slip:
        return statement.error(*slip)
    if start == "directive":
        keyword = re.split('[{"]', text.split()[0])[0]
        remedy = f"Write it like `{USAGE[keyword]}`."
    else:
        remedy = _EXAMPLES[start]
    if at_end:
        return statement.error("The statement ends too early.", remedy, where)
    found_text = error.char if isinstance(error, UnexpectedCharacters) else str(getattr(error, "token", ""))
    return statement.error(f"{found_text[:20]!r} is not expected here.", remedy, where)


def _foreign(statement: Statement, start: str) -> Slip | None:
    """Recognise a line in the syntax of Catalyst or Antimony."""
    text = statement.text
    if len(text) > Input.LINE_TO_DIAGNOSE:
        return None
    if _BLOCK.match(text):
        remedy = "Leave the line out: a model is just its statements, such as `A + B -> C @ k`."
        return "This looks like a Catalyst or Antimony block, which is not needed here.", remedy, None
    if start == "reaction" and "@" not in text:
        slip = _catalyst_reaction(text) or _antimony_reaction(statement)
        if slip:
            return slip
    held = re.search(r"\$(\w+)", text)
    if held:
        remedy = f"Write `constant {held[1]}` on a line of its own."
        return "Antimony's `$` is not used here.", remedy, held.start()
    if ":=" in text:
        remedy = f"Write `{text.strip().replace(':=', '=')}`."
        return "Antimony's `:=` is not used here.", remedy, text.index(":=")
    return None


def _catalyst_reaction(text: str) -> Slip | None:
    parts = _CATALYST.match(text)
    if parts is None:
        return None
    arrow = "<->" if parts["arrow"].startswith("<") else "->"
    rate = parts["rate"]
    if arrow == "<->" and rate.startswith("("):
        rate = rate[1:-1]
    if parts["arrow"].endswith("=>"):
        rate = f"rate = {rate}"
    ours = f"{parts['left']} {arrow} {parts['right']} @ {rate}"
    return "This looks like Catalyst's syntax, with the rate first.", f"Write `{ours}`.", None


def _antimony_reaction(statement: Statement) -> Slip | None:
    rate = antimony_rate(statement)
    if not rate:
        return None
    ours = f"{statement.text.strip().replace('$', '')} @ rate = {rate}"
    remedy = f"Write `{ours}`, or give an Antimony file the ending .ant."
    return "This looks like Antimony's syntax, with the rate after a semicolon.", remedy, len(statement.text)


def antimony_rate(statement: Statement) -> str:
    """The formula that follows a reaction after a semicolon, if there is one."""
    found = re.match(
        r"[^;#]*;([^;#=@>]+)(?:;|#|$)", statement.written[statement.start : statement.start + 1000]
    )
    return found[1].split("//")[0].strip() if found else ""


def _common_slip(at: _Failure) -> Slip | None:
    """Return the first of the usual mistakes that fits the failure."""
    if re.search(r"\d$", at.before) and re.match(r",\d", at.after):
        return *DECIMAL_COMMA, at.where
    return _slip_in_definition(at) or _slip_in_side(at) or _missing_operator(at) or _slip_in_formula(at)


def _slip_in_definition(at: _Failure) -> Slip | None:
    """Recognise a reaction or a directive that was taken for a definition."""
    if at.start != "definition":
        return None
    arrow = re.match(r"[^=]*?(<-+|- +>|(?<=[\w ])>|=(?=[^=]*@))", at.text[: Input.LINE_TO_DIAGNOSE])
    if arrow:
        remedy = "Write `A -> B @ k`, or `A <-> B @ kf, kr` for both directions."
        return "This is no arrow.", remedy, arrow.start(1)
    if re.fullmatch(r" *\w+[ :]+", at.before) and "=" not in at.text[: at.where]:
        close = difflib.get_close_matches(at.before.strip(" :").lower(), USAGE, n=1)
        if close:
            return f"`{at.before.strip()}` is no keyword.", f"Did you mean `{USAGE[close[0]]}`?", None
    return None


def _slip_in_side(at: _Failure) -> Slip | None:
    if not at.in_side:
        return None
    first, second = at.word_before, at.word_after
    if first.isidentifier() and second.isidentifier():
        remedy = f"Write {first}_{second} for one species, {first} + {second} for two, or @ before a rate."
        return "A species' name cannot hold a space.", remedy, at.where
    if re.match(r"<?-+>|<?=>", at.after):
        return (
            "A statement has one arrow.",
            "Write each step of the chain as a reaction of its own.",
            at.where,
        )
    if "@" not in at.text and (not at.after or at.after[0] in ",:(["):
        return "This reaction has no rate.", "Add its rate constant after @, as in `A -> B @ k`.", at.where
    return None


def _missing_operator(at: _Failure) -> Slip | None:
    first, second = at.word_before, at.word_after
    in_formula = not at.in_side and re.search("[=@]", at.text[: at.where])
    if not (in_formula and first and second):
        return None
    if first.isdigit() and second.isdigit():
        return "A space stands inside a number.", "Write it without, as in 10000.", at.where
    return "An operator is missing.", f"Write a product with *, as in {first}*{second}.", at.where


def _slip_in_formula(at: _Failure) -> Slip | None:
    if at.after[:1] in ("[", "{") and not at.word_before:
        return "A formula is grouped with round brackets.", "Write it like r*N*(1 - N/K).", at.where
    if re.match("=(?!=)", at.after) and (at.start == "formulas" or at.text.startswith("assume")):
        return "A condition has no single =.", "Write == for equality, or give a value with --set.", at.where
    if at.text.count("(") != at.text.count(")") and at.after[:1] in ("", ")"):
        return "The brackets do not match.", "Close every ( with one ).", at.where
    return None
