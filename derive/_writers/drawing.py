"""Draws figures with Matplotlib, without pyplot, so that no window or global state is involved."""

from __future__ import annotations

import io
import logging
import re
import threading
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
import sympy as sp

from derive._derivation import Text
from derive._derivation.figures import Arrow, Curve, Figure, Guide, Panel
from derive._errors import printable
from derive._writers.document import Document
from derive._writers.tex.displays import Typesetter
from derive._writers.tex.words import in_latin_and_greek, with_plain_accents

_PANEL = (3.3, 2.7)  # inches
# Okabe and Ito's palette, which the colour-blind can tell apart
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_STYLES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.4, "linestyle": (0, (4, 3))},
    "faint": {"linewidth": 0.6, "alpha": 0.6},
    "filled points": {"linestyle": "", "marker": "o", "markersize": 5, "clip_on": False, "zorder": 5},
    "open points": {
        "linestyle": "",
        "marker": "o",
        "markersize": 5,
        "clip_on": False,
        "zorder": 5,
        "markerfacecolor": "white",
    },
}
_SETTINGS: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "font.size": 10,
    "mathtext.fontset": "cm",
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 5),
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.borderaxespad": 0.0,
    "svg.hashsalt": "derive",
    "pdf.fonttype": 42,
}
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_LABEL_LETTERS = 48  # that fit along a panel
_LEGEND_LETTERS = 46  # that fit above it
_BOLD_ARROWS = 10  # up to this many are a phase line's, and more are a vector field's
# Its remarks on the dates in Matplotlib's own fonts would go to standard error.
logging.getLogger("fontTools").addHandler(logging.NullHandler())
_one_at_a_time = threading.Lock()  # Matplotlib's settings and its formula parser are shared


def columns(panels: int) -> int:
    return min(panels, 2)


def picture(figures: Sequence[Figure], document: Document, format: str) -> bytes:
    """All panels of these figures on one sheet."""
    pairs_first = sorted(figures, key=lambda figure: len(figure.panels) % 2)
    panels = [panel for figure in pairs_first for panel in figure.panels]
    across = columns(len(panels))
    down = -(-len(panels) // across)
    typesetter = Typesetter(document, 1000, web=False)
    with _one_at_a_time, mpl.rc_context(_SETTINGS), np.errstate(all="ignore"):
        size = (_PANEL[0] * (across if across > 1 else 1.25), _PANEL[1] * down)
        sheet = matplotlib.figure.Figure(figsize=size, layout="constrained")
        for place, panel in enumerate(panels, 1):
            _draw(sheet.add_subplot(down, across, place), panel, typesetter)
        stream = io.BytesIO()
        sheet.savefig(stream, format=format, dpi=180, metadata=_NO_DATE[format])
    return stream.getvalue()


def _label(text: Text, typesetter: Typesetter) -> str:
    pieces = []
    for piece in text:
        if isinstance(piece, str):
            pieces.append(in_latin_and_greek(printable(piece))[:_LABEL_LETTERS].replace("$", r"\$"))
        elif isinstance(piece, sp.Basic):
            tex = with_plain_accents("".join(typesetter.inline(piece)))
            pieces.append("$" + re.sub(r"\\[lr]vert ", "|", re.sub(r"\\[bB]ig[lr]", "", tex)) + "$")
    return "".join(pieces)


def _draw(axes: Any, panel: Panel, typesetter: Typesetter) -> None:
    axes.set_xscale("log" if "x" in panel.logarithmic else "linear")
    axes.set_yscale("log" if "y" in panel.logarithmic else "linear")
    drawn = [(_curve(axes, curve), _label(curve.label, typesetter)) for curve in panel.curves]
    axes.margins(x=0)
    axes.tick_params(which="minor", labelleft=False, labelbottom=False)
    if panel.limits:
        axes.axis(panel.limits)
    for guide in panel.guides:
        _guide(axes, guide, _label(guide.label, typesetter))
    if panel.arrows:
        _arrows(axes, panel.arrows)
    name = f"\n({_label((panel.title,), typesetter)})" if panel.title else ""
    axes.set_xlabel(_label(panel.x_label, typesetter) + name)
    axes.set_ylabel(_label(panel.y_label, typesetter))
    _legend(axes, [(handle, label) for handle, label in drawn if label])


def _guide(axes: Any, guide: Guide, label: str) -> None:
    style = {"color": "0.5", "linewidth": 0.7, "linestyle": ":" if guide.label else "-", "zorder": 0}
    if guide.axis == "x":
        axes.axvline(guide.value, **style)
        axes.annotate(label, (guide.value, 0), (3, 4), axes.get_xaxis_transform(), "offset points", ha="left")
    else:
        axes.axhline(guide.value, **style)
        axes.annotate(
            label, (1, guide.value), (-2, -11), axes.get_yaxis_transform(), "offset points", ha="right"
        )


def _arrows(axes: Any, arrows: Sequence[Arrow]) -> None:
    """Draw the directions alone: each arrow is a twentieth of the panel long."""
    x, y, dx, dy = np.array([(arrow.x, arrow.y, arrow.dx, arrow.dy) for arrow in arrows]).T
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    length = np.hypot(dx / (right - left), dy / (top - bottom)) / 0.05
    axes.quiver(
        x,
        y,
        dx / length,
        dy / length,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="mid",
        color="0.55",
        width=0.004 if len(arrows) > _BOLD_ARROWS else 0.008,
        headwidth=5,
    )


def _legend(axes: Any, labelled: Sequence[tuple[Any, str]]) -> None:
    """Put the legend above the axes, where it hides no curve."""
    if not labelled:
        return
    handles, labels = zip(*labelled, strict=True)
    # TeX's commands take about one letter's room.
    longest = max(len(re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"[${}_]|\\mathrm", "", label))) for label in labels)
    across = max(1, _LEGEND_LETTERS // (longest + 6))
    axes.legend(handles, labels, ncols=across, loc="lower center", bbox_to_anchor=(0.5, 1))


def _curve(axes: Any, curve: Curve) -> Any:
    colour = "black" if "points" in curve.style else _COLOURS[curve.group % len(_COLOURS)]
    if curve.style == "bars":
        return axes.fill_between(curve.x, curve.y, step="mid", color=colour, alpha=0.7, linewidth=0)
    return axes.plot(curve.x, curve.y, color=colour, **_STYLES[curve.style])[0]
