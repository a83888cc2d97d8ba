"""Parses one statement with the Lark grammar."""

from __future__ import annotations

import unicodedata

from lark import Token, Tree, UnexpectedInput

from derive._limits import Input
from derive._readers.rxn.diagnosis import syntax_error, tree_of, verify_option
from derive._readers.rxn.statements import Statement, start_rule
from derive._syntax.names import canonical


def parse_statement(statement: Statement, start: str | None = None) -> Tree[Token]:
    """Return the parse tree. The start rule "formulas" is for the value of an option."""
    text = statement.text
    if len(text) > Input.STATEMENT_CHARACTERS:
        raise statement.error(
            f"This statement is longer than the limit of {Input.STATEMENT_CHARACTERS:,} characters.",
            "Put each statement on a line of its own.",
            0,
        )
    start = start or start_rule(text)
    if start == "formulas":
        verify_option(statement)
    try:
        return tree_of(text, start)
    except UnexpectedInput as error:
        raise syntax_error(statement, start, error) from None


def name_of(token: Token, statement: Statement, spelling: str | None = None) -> str:
    """The canonical name that a token spells; `spelling` is the part of it that holds the name."""
    written = spelling or str(token)
    name = canonical(written)
    if name in ("and", "or", "not"):
        raise statement.error(
            f"`{name}` joins conditions, and is no name.", "Choose another.", token.start_pos
        )
    if not name.isidentifier():
        odd = next((c for c in written if not f"a{canonical(c)}".isidentifier()), written[0])
        raise statement.error(
            f"A name cannot {'start with' if odd == written[0] else 'hold'} {odd!r} "
            f"({unicodedata.name(odd, 'an unknown character').lower()}).",
            "Names are made of letters, digits and _, and start with a letter.",
            (token.start_pos or 0) + token.index(odd),
        )
    return name


def position(node: Tree[Token] | Token | None) -> int | None:
    """Where in its statement a piece of a parse tree starts."""
    while isinstance(node, Tree):
        node = next((child for child in node.children if child is not None), None)
    return None if node is None else node.start_pos
