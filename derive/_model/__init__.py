"""The model: what every reader gives and every analysis takes."""

from derive._model.memo import cached
from derive._model.model import Kind, Model, changed, with_formulas, with_reader
from derive._model.parts import Delayed, Distribution, Draw, Equality, Reaction, Shifted, Side, Stated, Total
from derive._model.rates import (
    contributions,
    driving_formulas,
    net_change,
    propensity,
    rate,
    rate_as_written,
    rates_as_written,
    right_hand_sides,
    symmetry_factor,
)
from derive._model.symbols import (
    STEP,
    TIME,
    GivenSigns,
    ReadOnly,
    Table,
    fresh,
    make_symbol,
    symbol_for_value,
    symbols_in,
)
from derive._model.values import at_means, default_values, eliminations, initial_values

__all__ = [
    "STEP",
    "TIME",
    "Delayed",
    "Distribution",
    "Draw",
    "Equality",
    "GivenSigns",
    "Kind",
    "Model",
    "Reaction",
    "ReadOnly",
    "Shifted",
    "Side",
    "Stated",
    "Table",
    "Total",
    "at_means",
    "cached",
    "changed",
    "contributions",
    "default_values",
    "driving_formulas",
    "eliminations",
    "fresh",
    "initial_values",
    "make_symbol",
    "net_change",
    "propensity",
    "rate",
    "rate_as_written",
    "rates_as_written",
    "right_hand_sides",
    "symbol_for_value",
    "symbols_in",
    "symmetry_factor",
    "with_formulas",
    "with_reader",
]
