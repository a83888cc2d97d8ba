"""A result as Markdown whose mathematics both KaTeX and MathJax can set."""

from __future__ import annotations

import re

from derive import _resources
from derive._derivation import Result
from derive._errors import printable
from derive._writers.document import Document
from derive._writers.markup import Markup
from derive._writers.pictures import Pictures

_LINE_WIDTH = 46.0  # ems


def write_markdown(result: Result, brief: bool, pictures: Pictures | None = None) -> str:
    markdown = _Markdown(Document(result, brief), _LINE_WIDTH, True, pictures)
    title = markdown.words(markdown.document.title) if result._command == "report" else ""
    return _resources.template("document.md.j2").render(title=title, items=markdown.items()).lstrip("\n")


class _Markdown(Markup):
    def words(self, words: str) -> str:
        # Entities, because a backslash before a bracket or a dollar would open a formula in MathJax.
        words = re.sub(r"[\\`*_\[\]<>&|#~]", lambda special: f"&#{ord(special[0])};", printable(words))
        return words.replace("$", "<span>&#36;</span>")

    def math(self, pieces: list[str], built_up: bool) -> str:
        tex = "".join(pieces).strip()
        return rf"$\displaystyle {tex}$" if built_up and r"\frac" in tex else f"${tex}$"
