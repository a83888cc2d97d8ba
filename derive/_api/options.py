"""The types of the options in Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

Names: TypeAlias = str | sp.Symbol | Iterable[str | sp.Symbol]
"""Names or symbols. One string may hold several, with commas between them."""

Conditions: TypeAlias = str | Boolean | Iterable[str | Boolean]
"""Conditions in the model language, such as "b > d", or in SymPy."""

Settings: TypeAlias = Mapping[Any, str | SupportsFloat]
"""A number, a formula or its text, under a name or a symbol."""

Which: TypeAlias = int | str | Settings
"""An equilibrium: its number in the list, or coordinates such as "Y=0" or {"Y": 0}."""

Labels: TypeAlias = str | Iterable[str | int]
"""Reactions, by label or by number."""

Times: TypeAlias = str | SupportsFloat | Iterable[SupportsFloat]
"""Times, in any order."""
