"""What each name in a model stands for."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp
from lark import Token, Tree

from derive._model import TIME, Model, make_symbol
from derive._readers.rxn.statements import Statement


@dataclass(frozen=True)
class Shorthand:
    """`name = body`, or `name(arguments) = body`."""

    arguments: tuple[str, ...]
    body: Tree[Token]
    statement: Statement


@dataclass
class Scope:
    species: dict[str, sp.Symbol] = field(default_factory=dict)
    parameters: dict[str, sp.Symbol] = field(default_factory=dict)  # in the order of first use
    declared: dict[str, sp.Symbol] = field(default_factory=dict)  # parameters whose sign is already settled
    reserved: dict[str, sp.Expr] = field(default_factory=lambda: {"t": TIME, "pi": sp.pi})
    shorthands: dict[str, Shorthand] = field(default_factory=dict)
    written_out: dict[str, sp.Expr] = field(default_factory=dict)
    unspecified: set[str] = field(default_factory=set)
    inputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    folded: set[str] = field(default_factory=set)  # names whose signs have chosen a case of a formula

    def parameter(self, name: str) -> sp.Symbol:
        if name not in self.parameters:
            self.parameters[name] = self.declared[name] if name in self.declared else make_symbol(name)
        return self.parameters[name]

    @classmethod
    def of(cls, model: Model) -> Scope:
        """The names of a finished model, for formulas given as options."""
        scope = cls(
            species={symbol.name: symbol for symbol in model.species},
            parameters={symbol.name: symbol for symbol in model.parameters},
            written_out={name.name: formula for name, formula in model.shorthands.items()},
            unspecified=set(model._functions),
            inputs=[symbol.name for symbol in model.inputs],
        )
        scope.reserved = {
            name: meaning for name, meaning in scope.reserved.items() if name not in scope.parameters
        }
        return scope
