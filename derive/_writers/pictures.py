"""Where a document's pictures go: into the document itself, or into files beside it."""

from __future__ import annotations

import base64
from dataclasses import dataclass, field
from typing import NamedTuple

from derive._derivation.figures import Figure
from derive._writers.document import Document


class Picture(NamedTuple):
    path: str
    share: float  # of the line's width


@dataclass
class Pictures:
    format: str  # pdf, svg or png
    stem: str | None = None  # how the files' names start; None embeds each picture
    files: dict[str, bytes] = field(default_factory=dict)

    def add(self, figure: Figure, document: Document) -> Picture:
        from derive._writers.drawing import picture

        content = picture([figure], document, self.format)
        share = 1.0 if len(figure.panels) > 1 else 0.63
        if self.stem is None:
            kind = "svg+xml" if self.format == "svg" else self.format
            return Picture(f"data:image/{kind};base64,{base64.b64encode(content).decode()}", share)
        path = f"{self.stem}-{figure.name}.{self.format}"
        self.files[path] = content
        return Picture(path, share)
