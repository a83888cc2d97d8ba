"""A result as one web page: MathML and embedded pictures, with no script and no outside file."""

from __future__ import annotations

import html
import re

from latex2mathml.converter import convert

from derive import _resources
from derive._derivation import Result
from derive._errors import printable
from derive._writers.document import Document
from derive._writers.markup import Markup
from derive._writers.pictures import Pictures

_LINE_WIDTH = 44.0  # ems
# A browser spaces an operator by its place in the row, and TeX by its neighbours. These follow TeX.
_SPACING = (
    (re.compile(r"((?:&#x000(?:28|2C|3C|3D|3E|5B|7C);|,)</mo>)<mo>(&#x02212;)"), r'\1<mo form="prefix">\2'),
    (re.compile(r"<mo([^>]*)>(&#x0002F;|&#x0007C;|/|\|)<"), r'<mo\1 lspace="0" rspace="0">\2<'),
    (re.compile(r"<mo>(&#x027F6;|&#x021CC;)<"), r'<mo lspace="0.3em" rspace="0.3em" stretchy="false">\1<'),
)


def write_html(result: Result, brief: bool, pictures: Pictures) -> str:
    page = _Html(Document(result, brief), _LINE_WIDTH, True, pictures)
    return _resources.template("document.html.j2").render(
        title=page.words(page.document.title), items=page.items(), mathml=_mathml
    )


def _mathml(tex: str, built_up: bool = True) -> str:
    if not tex.strip():
        return ""
    tex = re.sub(r"\\xrightarrow\{\\;(.*?)\\;\}", r"\\;\\overset{\1}{\\longrightarrow}\\;", tex)
    markup = convert(re.sub(r"\\mathrm\{(\w)\}", r"\\text{\1}", tex))
    markup = markup[markup.index(">") + 1 :]
    for pattern, replacement in _SPACING:
        markup = pattern.sub(replacement, markup)
    return ('<math displaystyle="true">' if built_up else "<math>") + markup


class _Html(Markup):
    def words(self, words: str) -> str:
        return html.escape(printable(words))

    def math(self, pieces: list[str], built_up: bool) -> str:
        return "<wbr>".join(_mathml(tex, built_up) for tex in self.typesetter.runs(pieces))

    def citation(self, number: int) -> str:
        return f'<a href="#eq-{number}">({number})</a>'
