"""A derivation as data: what analyses write and writers read."""

from derive._derivation.blocks import (
    Assumption,
    Block,
    Check,
    Derivation,
    Derived,
    Display,
    Equation,
    Grid,
    Scheme,
    Section,
    Step,
    Text,
    eq,
    grid,
    joined,
    sections_of,
    symbols_after,
    text,
)
from derive._derivation.checks import checked
from derive._derivation.result import Result

__all__ = [
    "Assumption",
    "Block",
    "Check",
    "Derivation",
    "Derived",
    "Display",
    "Equation",
    "Grid",
    "Result",
    "Scheme",
    "Section",
    "Step",
    "Text",
    "checked",
    "eq",
    "grid",
    "joined",
    "sections_of",
    "symbols_after",
    "text",
]
