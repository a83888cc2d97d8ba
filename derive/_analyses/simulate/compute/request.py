"""What every method starts from: the model, the times, the values and the initial state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from derive._codegen import numeric_function
from derive._errors import NotApplicable, listing
from derive._limits import Effort, Shown
from derive._model import (
    Delayed,
    Model,
    Reaction,
    default_values,
    driving_formulas,
    initial_values,
    rate_as_written,
    symbols_in,
)
from derive._theory.values import missing_values, negative_remainder

Array = np.ndarray[Any, Any]

EXACT_INTEGERS = 2.0**53  # up to here a float holds every whole number


@dataclass(frozen=True)
class RunOptions:
    """The options of `simulate` that a method may use. A tolerance of None is the method's default."""

    runs: int
    seed: int
    rtol: float | None
    atol: float | None


@dataclass(frozen=True, eq=False)
class Request:
    """A model to run, the times at which its state is wanted, and the formulas that will be reported."""

    model: Model
    times: Array  # distinct, and in order
    options: RunOptions
    outputs: Sequence[sp.Expr]

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @cached_property
    def dynamics(self) -> tuple[sp.Expr, ...]:
        """The distinct formulas that drive the model: rates, right-hand sides and arguments of laws."""
        return tuple(dict.fromkeys(driving_formulas(self.model)))

    @cached_property
    def depends_on_time(self) -> bool:
        return any(formula.has(self.model._time) for formula in self.dynamics)

    @cached_property
    def _values(self) -> dict[sp.Symbol, float]:
        return {symbol: _as_float(value) for symbol, value in default_values(self.model).items()}

    def initial_state(self, code: ModuleType, also_used: Iterable[sp.Expr] = ()) -> tuple[Array, Array]:
        """Return the arrays y and p of the generated code. Raise NotApplicable if a value is lacking."""
        model = self.model
        if mistake := negative_remainder(model):
            raise mistake
        unset = [q.name for q in model.parameters if q not in self._values and q not in model.random]
        if unset:
            self._require_values([*self.dynamics, *initial_values(model).values(), *self.outputs, *also_used])
        p = code.parameters(**dict.fromkeys(unset, np.nan))
        y = code.initial(p)
        undefined = [name for name, value in zip(code.SPECIES, y, strict=True) if not np.isfinite(value)]
        if undefined:
            raise NotApplicable(
                f"The initial value of {listing(undefined)} is no finite number.",
                f"Use --set {undefined[0]}=1.",
            )
        return y, p

    def _require_values(self, formulas: Sequence[sp.Expr]) -> None:
        missing = missing_values(self.model, formulas)
        if missing:
            example = ",".join(f"{parameter}=1" for parameter in missing[: Shown.LISTED])
            raise NotApplicable(
                f"A simulation needs a value for {listing(missing)}.",
                f"Add a line such as `{missing[0]} = 1` to the model, or use --set {example}.",
            )

    def function(self, formulas: Any, arguments: Sequence[sp.Basic]) -> Callable[..., Array]:
        """Return the formulas as a NumPy function of these arguments, with the parameters at their values."""
        given = set(arguments)
        flat = np.array(formulas, dtype=object).ravel()
        parameters = [symbol for symbol in symbols_in(*flat) if symbol not in given]
        compiled = numeric_function(formulas, [*arguments, *parameters])
        values = [self._values.get(symbol, np.nan) for symbol in parameters]
        return lambda *numbers: compiled(*numbers, *values)

    def require_counts(self, start: Array) -> None:
        """Refuse concentrations in a volume other than 1: the noise of reactions depends on that volume."""
        model = self.model
        volumes = [model._outputs[x.name] / x for x in model.species if is_concentration(model, x)]
        if volumes and np.any(self.function(volumes, [model._time, *model.species])(0, *start) != 1):
            raise NotApplicable(
                "Random reactions need counts, and the species are concentrations in a volume other than 1.",
                "Give the model in numbers of molecules, or use --method ode.",
            )

    def require_no_delays(self, method: str) -> None:
        if any(formula.has(Delayed) for formula in self.dynamics):
            raise NotApplicable(f"The method {method} takes no delays.", "Use --method ode.")


def batches(start: int, stop: int, width: int) -> Iterator[slice]:
    """Cut a range of times into slices, each short enough to work on at once with `width` numbers a time."""
    length = max(1, Effort.BATCH // max(width, 1))
    for first in range(start, stop, length):
        yield slice(first, min(first + length, stop))


def _as_float(value: sp.Expr) -> float:
    return np.inf if value is sp.zoo else float(value)


def is_concentration(model: Model, x: sp.Symbol) -> bool:
    """Return whether, in an imported model, the variable is `[x]` while its plain name means the amount."""
    return bool(model._outputs.get(x.name, x) != x and model._outputs.get(f"[{x.name}]") == x)


def one_way_if_nonnegative(reactions: Iterable[Reaction]) -> tuple[Reaction, ...]:
    """Return the reactions, with each net rate that cannot be negative taken as a forward rate.

    Imported models often mark such a reaction as reversible.
    """
    taken = []
    for reaction in reactions:
        is_one_way = reaction.net and rate_as_written(reaction).is_nonnegative
        taken.append(replace(reaction, net=False) if is_one_way else reaction)
    return tuple(taken)
