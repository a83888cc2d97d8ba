"""The axis of a figure against the frequency."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

_REACH = 100  # the factor by which the axis runs past the frequencies of interest
_POINTS = 600


def frequency_axis(marks: Iterable[float | None], discrete: bool = False) -> Any:
    """Return frequencies for a logarithmic axis about those marks that are positive and finite.

    That of a map ends at π.
    """
    import numpy as np

    known = [mark for mark in marks if mark and math.isfinite(mark)] or [1.0]
    return np.geomspace(min(known) / _REACH, math.pi if discrete else max(known) * _REACH, _POINTS)
