"""The columns of a comparison: each model's quantities, and the direction in which a parameter moves them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import sympy as sp

from derive._algebra.facts import Facts
from derive._model import Model, Table
from derive._theory.choice import At, names_in_choice
from derive._theory.closed_forms import is_closed_form
from derive._theory.logistic import LogisticFit
from derive._theory.operating_point import OperatingPoint
from derive._theory.sensitivity import EXPLICIT, Direction, ImplicitCoordinates, direction
from derive._theory.system import System
from derive._theory.working import working_system

NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
QUANTITIES = ("r", "K", "max_gain", "cutoff", "phase")


class FilterSummary(Protocol):
    """What is compared of one response of `transfer`."""

    max_gain: sp.Expr | None
    cutoff: sp.Expr | None
    phase: sp.Expr | None
    _scanned: Collection[str]  # those of these that were found at the default values only


class FilterTable(Protocol):
    """What is read from the result of `transfer`."""

    frequency: sp.Symbol
    responses: Mapping[sp.Symbol, Mapping[sp.Symbol, FilterSummary]]  # by input, and then by species
    _point: OperatingPoint


@dataclass(frozen=True)
class MechanismEffect:
    """As one parameter grows: `rises`, `falls`, `constant` or `depends`; None without a formula."""

    r: Direction | None
    K: Direction | None
    max_gain: Direction | None
    cutoff: Direction | None
    phase: Direction | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Mechanism:
    """One model, with one of its inputs and one of its species. Its names are its own."""

    label: str
    title: str
    input: sp.Symbol | None
    species: sp.Expr
    r: sp.Expr | None
    K: sp.Expr | None
    max_gain: sp.Expr | None
    cutoff: sp.Expr | None
    phase: sp.Expr | None
    effects: Table[MechanismEffect]


@dataclass(frozen=True, eq=False)
class Study:
    """One model with its logistic form, its filters, or both, unless they are too large."""

    model: Model
    label: str
    fit: LogisticFit | None
    filters: FilterTable | None
    refusal: str = ""  # why a part is left out

    @property
    def has_results(self) -> bool:
        return self.fit is not None or self.filters is not None

    @property
    def point(self) -> OperatingPoint | None:
        return self.filters._point if self.filters else None

    @property
    def is_symbolic(self) -> bool:
        return self.point is None or self.point.symbolic

    @property
    def system(self) -> System:
        """The equations that the filters belong to, or else the population's."""
        if self.filters:
            return self.filters._point.system
        assert self.fit is not None
        return self.fit.population.system

    @property
    def facts(self) -> Facts:
        """Where directions are proved: at a feasible and stable equilibrium, or else where K is one."""
        if self.point:
            return self.point.facts
        assert self.fit is not None
        return self.fit.facts

    @property
    def implicit(self) -> ImplicitCoordinates:
        return ImplicitCoordinates(self.point.unknowns, self.point.equations) if self.point else EXPLICIT

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        """Those in the equations, in the eliminated species, or in r and K."""
        whole = self.system if self.point else working_system(self.model)
        formulas = [*whole.equations.values(), *whole.eliminated.values()]
        if self.fit:
            formulas += [self.fit.form.r, self.fit.form.K]
        used = sp.Tuple(*formulas).free_symbols
        return [parameter for parameter in self.system.model.parameters if parameter in used]


@dataclass(frozen=True, eq=False)
class MechanismColumn:
    """A mechanism, with the study that it is taken from."""

    mechanism: Mechanism
    study: Study
    closed_forms: frozenset[str]  # the quantities that hold for all values of the parameters


def title_of(model: Model, label: str) -> str:
    """Return the model's title, or else the name of its file, or else `model II`."""
    if model.title:
        return model.title
    return f"model {label}" if model._source in ("model", "stdin") else model._source


def options_for(model: Model, models: Sequence[Model], of: Sequence[str], at: At | None) -> dict[str, Any]:
    """Return one model's options. Species go to the models that have them, and a number in `at` to all."""
    options: dict[str, Any] = {}
    own_species = {x.name for x in model.species}
    if own_species.intersection(of):
        options["of"] = [name for name in of if name in own_species]
    if at is not None:
        concerned = _concerned_by(at, models)
        if model in concerned or not concerned:  # if none has the species, `transfer` will say so
            options["at"] = at
    return options


def _concerned_by(at: At, models: Sequence[Model]) -> list[Model]:
    names = names_in_choice(at)
    return [model for model in models if all(name in model for name in names)]


def union_of_names(models: Sequence[Model]) -> Model:
    """Return a model with every name of these, so that no new symbol is one of them."""
    printed = {}
    for model in models:
        for name, shown in model._printed.items():
            if all(_can_print_as(name, shown, other) for other in models):
                printed[name] = shown
    return Model(
        species=tuple(dict.fromkeys(x for model in models for x in model.species)),
        parameters=tuple(dict.fromkeys(p for model in models for p in model.parameters)),
        title="A comparison of mechanisms",
        _time=models[0]._time,
        _printed=printed,
    )


def _can_print_as(name: str, shown: str, model: Model) -> bool:
    """Return whether the model prints the name in that way too, or has no other use for either."""
    return model._printed.get(name) == shown or (name not in model and shown not in model)


def columns_of(study: Study, omega: sp.Symbol, of: Sequence[str]) -> list[MechanismColumn]:
    """Return a column for each input and each species in `of`, or else each variable; one without inputs."""
    if study.filters is None:
        assert study.fit is not None
        return [_column(study, None, study.fit.population.meaning, {}, ())]
    columns = []
    for parameter, responses in study.filters.responses.items():
        picked = [x for x in responses if x.name in of]
        for x in picked or [x for x in responses if x in study.system.variables]:
            of_filter = _of_filter(responses[x], study.filters, omega)
            columns.append(_column(study, parameter, x, of_filter, responses[x]._scanned))
    return columns


def _of_filter(response: FilterSummary, filters: FilterTable, omega: sp.Symbol) -> dict[str, sp.Expr | None]:
    phase = response.phase
    if phase is not None and filters.frequency != omega:
        phase = phase.xreplace({filters.frequency: omega})
    return {"max_gain": response.max_gain, "cutoff": response.cutoff, "phase": phase}


def _column(
    study: Study,
    input_: sp.Symbol | None,
    species: sp.Expr,
    of_filter: Mapping[str, sp.Expr | None],
    scanned: Collection[str],
) -> MechanismColumn:
    formulas: dict[str, sp.Expr | None] = {**dict.fromkeys(QUANTITIES), **of_filter}
    if study.fit:
        formulas |= {"r": study.fit.form.r, "K": study.fit.form.K}
    closed = {
        name: formula
        for name, formula in formulas.items()
        if name not in scanned and is_closed_form(formula, study.is_symbolic)
    }
    effects = {}
    for parameter in study.parameters:
        directions: dict[str, Direction | None] = dict.fromkeys(QUANTITIES)
        for name, formula in closed.items():
            directions[name] = direction(formula, parameter, study.facts, study.implicit)
        effects[parameter] = MechanismEffect(**directions)
    title = title_of(study.model, study.label)
    mechanism = Mechanism(
        label=study.label, title=title, input=input_, species=species, effects=Table(effects), **formulas
    )
    return MechanismColumn(mechanism, study, frozenset(closed))
