"""A result as LaTeX that needs only amsmath, and graphicx if it has figures."""

from __future__ import annotations

from collections.abc import Sequence

from derive import _resources
from derive._derivation import Grid, Result, Text, text
from derive._writers.document import Document
from derive._writers.markup import Item, Markup
from derive._writers.pictures import Pictures
from derive._writers.tex.tables import Column, columns_of
from derive._writers.tex.words import escaped

# In ems: the line of the template's own page, and that of the standard classes for a fragment.
_LINE_WIDTH = {False: 41.0, True: 33.0}
_ROWS_TOGETHER = 14  # a third of a page, which may be left empty so as not to break a table
_SOURCE_IN_A_LINE = 60  # characters of TeX


def write_latex(result: Result, brief: bool, fragment: bool, pictures: Pictures | None = None) -> str:
    latex = _Latex(Document(result, brief), fragment, pictures)
    items = latex.items()
    return _resources.template("document.tex.j2").render(
        title=latex.words(latex.document.title),
        items=items,
        fragment=fragment,
        prefix=latex.prefix,
        has_pictures=any(item.get("picture") for item in items),
    )


class _Latex(Markup):
    def __init__(self, document: Document, fragment: bool, pictures: Pictures | None) -> None:
        super().__init__(document, _LINE_WIDTH[fragment], False, pictures)
        self.prefix = r"derive:\derivecopy:" if fragment else ""  # the template counts a fragment's copies

    def words(self, words: str) -> str:
        return escaped(words)

    def math(self, pieces: list[str], built_up: bool) -> str:
        tex = r"\allowbreak ".join(pieces)
        return rf"$\displaystyle {tex}$" if built_up and r"\frac" in tex else f"${tex}$"

    def citation(self, number: int) -> str:
        return rf"\eqref{{{self.prefix}eq:{number}}}"

    def table(self, table: Grid) -> Item:
        columns = columns_of(table, self.typesetter)
        if columns is None:
            return {"kind": "list", "entries": [self._entry(table.header, row) for row in table.rows]}
        return self._tabular(table, columns)

    def _entry(self, header: Sequence[Text], row: Sequence[Text]) -> str:
        """Return a row as an item of a list, for a table that is too wide."""
        cells = zip(header, row, strict=True)
        return "; ".join(
            self.text(text("{}: {}", name, cell) if name else cell) for name, cell in cells if cell
        )

    def _tabular(self, table: Grid, columns: Sequence[Column]) -> Item:
        header, *rows = (
            [self._cell(*pair) for pair in zip(row, columns, strict=True)]
            for row in (table.header, *table.rows)
        )
        # A tabular cannot break across pages, so a long table is a stack of rows with fixed widths.
        wrapped = sum(len(cell) for row in rows for cell, c in zip(row, columns, strict=True) if c.wraps)
        is_long = len(rows) + wrapped // _SOURCE_IN_A_LINE > _ROWS_TOGETHER
        return {
            "kind": "table",
            "columns": "".join(
                f"p{{{c.width + 0.05:.1f}em}}" if c.wraps or is_long else "l" for c in columns
            ),
            "header": header,
            "parts": [[row] for row in rows] if is_long else [rows],
        }

    def _cell(self, cell: Text, column: Column) -> str:
        built_up = len(cell) == 1
        if column.wraps:
            return r"\raggedright " + self.text(cell, column.width - 2, built_up=built_up)
        return self.text(cell, 1000, built_up=built_up)
