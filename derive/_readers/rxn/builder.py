"""The second pass over a model: each statement adds its part."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import sympy as sp

from derive._errors import suggestion
from derive._model import (
    STEP,
    TIME,
    Delayed,
    Distribution,
    Draw,
    GivenSigns,
    Model,
    Shifted,
    Stated,
    Table,
    make_symbol,
    rate_as_written,
    symbols_in,
)
from derive._readers.mistakes import Mistakes
from derive._readers.roles import ROLES, pick
from derive._readers.rxn.declarations import Parsed, declare, subjects
from derive._readers.rxn.formulas import Context, FormulaReader, Node
from derive._readers.rxn.parser import name_of, position
from derive._readers.rxn.reactions import reactions
from derive._readers.rxn.statements import Statement
from derive._readers.rxn.substitution import resolved
from derive._readers.totals import Claim, with_totals
from derive._syntax.names import canonical

_KINDS = {
    **dict.fromkeys(("reaction", "equation", "primed_equation"), "reactions or differential equations"),
    **dict.fromkeys(("update", "draw"), "rules for the next generation"),
    "offspring": "an offspring law",
    "life": "a life table",
}
_LIFE = ("survival", "fecundity")


class RxnBuilder:
    def __init__(self, parsed: list[Parsed], signs: GivenSigns, mistakes: Mistakes) -> None:
        self.parsed, self.mistakes = parsed, mistakes
        self.declared = declare(parsed, signs, mistakes)
        self.scope = self.declared.scope
        self.formulas = FormulaReader(self.scope)
        self.lists: dict[str, list[Any]] = defaultdict(list)
        self.tables: dict[str, dict[sp.Symbol, Any]] = defaultdict(dict)
        self.single: dict[str, Any] = {}
        self.given: dict[str, Statement] = {}  # what may be said once, and where it was
        self.kind: tuple[str, Statement] | None = None
        self.printed: dict[str, str] = {}

    def model(self, source: str) -> Model:
        self.mistakes.report()
        # The convention for pairs comes first, and the lines that only refer to names come last.
        rank = {"combinatorial": 0, "species": 2, "scale": 2, "noise": 2}
        ordered = sorted(self.parsed, key=lambda item: rank.get(item[1].data, 1))
        self._add([item for item in ordered if item[1].data != "assume"])
        self._initial_values()
        self._add([item for item in ordered if item[1].data == "assume"])  # now every name is known
        self._verify_declared()
        self.mistakes.report()
        model = self._assemble(source)
        roles = {}
        for keyword, role in ROLES.items():
            with self.mistakes:
                listed = self.declared.listed[keyword].items()
                roles[role.attribute] = pick(
                    model, keyword, {n: at.place(t.start_pos) for n, (at, t) in listed}
                )
        with self.mistakes:
            model = with_totals(model, self.lists["claims"], **roles)
        self.mistakes.report()
        return model

    def _add(self, parsed: list[Parsed]) -> None:
        for statement, tree in parsed:
            with self.mistakes:
                if hasattr(self, f"_{tree.data}"):
                    getattr(self, f"_{tree.data}")(Context(statement), tree)

    def _assemble(self, source: str) -> Model:
        scope, tables = self.scope, self.tables
        upcoming = {Shifted(x, 1): rule for x, rule in tables["updates"].items()}
        upcoming = resolved(upcoming, lambda key: self.given[f"The rule for {key.args[0]}"])
        return Model(
            species=tuple(scope.species.values()),
            parameters=tuple(scope.parameters.values()),
            reactions=tuple(self.lists["reactions"]),
            updates=Table((key.args[0], rule) for key, rule in upcoming.items()),
            draws=tuple(
                Draw(
                    d.targets,
                    Distribution(
                        d.law.name, tuple(a.xreplace(upcoming) for a in d.law.arguments), d.law._place
                    ),
                )
                for d in self.lists["draws"]
            ),
            values=Table((scope.parameters[name], value) for name, value in self.declared.values.items()),
            shorthands=Table(
                (make_symbol(name, "real"), formula) for name, formula in scope.written_out.items()
            ),
            assumptions=tuple(self.lists["assumptions"]),
            equations=Table(tables["equations"]),
            random=Table(tables["random"]),
            initial=Table(tables["initial"]),
            scales=Table(tables["scales"]),
            noise=Table(tables["noise"]),
            **self.single,
            _time=TIME if "t" in scope.reserved else make_symbol(self._unused("time"), "nonnegative"),
            _source=source,
            _printed=self.printed,
            _held=tuple(self.declared.listed["constant"]),
            _functions=tuple(sorted(scope.unspecified)),
            _stated=tuple(self.lists["stated"]),
            _folded=frozenset(scope.folded),
        )

    def _unused(self, name: str) -> str:
        taken = name in self.scope.species or name in self.scope.parameters or name in self.scope.shorthands
        return self._unused(f"{name}_") if taken else name

    def _once(self, context: Context, what: str) -> None:
        first = self.given.setdefault(what, context.statement)
        if first is not context.statement:
            raise context.statement.error(f"{what} is given on line {first.line} already.", "Keep one.")

    def _of_kind(self, context: Context, rule: str, *formulas: sp.Expr) -> None:
        self.kind = self.kind or (_KINDS[rule], context.statement)
        kind, first = self.kind
        if kind != _KINDS[rule]:
            problem = f"A model cannot have both {kind} (line {first.line}) and {_KINDS[rule]}."
            raise context.statement.error(problem, "Put them in two files.")
        in_steps = rule in ("update", "draw")
        if any(formula.has(Delayed if in_steps else Shifted) for formula in formulas if not formula.is_Atom):
            remedy = "Write the past as X[t-1] in a map, and as x(t - tau) in continuous time."
            raise context.statement.error("This mixes generations with continuous time.", remedy)

    def _constant_formula(self, context: Context, tree: Node, what: str) -> sp.Expr:
        formula = self.formulas.formula(tree, context)
        if formula.has(TIME, *self.scope.species.values()):
            raise context.error(
                tree, f"{what} cannot depend on a species or on time.", "Use parameters only."
            )
        return formula

    def _known_parameter(self, context: Context, token: Node, *others: str) -> sp.Symbol:
        name = name_of(token, context.statement)
        if name not in self.scope.parameters:
            remedy = suggestion(name, [*others, *self.scope.parameters])
            raise context.error(token, f"{name} is no parameter of this model.", remedy)
        return self.scope.parameters[name]

    def _reaction(self, context: Context, tree: Node) -> None:
        built = reactions(context.statement, tree, self.formulas, self.single.get("combinatorial", True))
        self._of_kind(context, "reaction", *(rate_as_written(r) for r in built))
        self.lists["reactions"] += built

    def _rule_for(self, context: Context, tree: Node) -> list[sp.Symbol]:
        names = [name for name, _ in subjects(context.statement, tree)]
        for name in names:
            if name not in self.scope.species or names.count(name) > 1:
                problem = (
                    f"{name} is declared constant."
                    if names.count(name) == 1
                    else f"{name} stands here twice."
                )
                raise context.statement.error(problem, "Give each species one rule.")
            self._once(context, f"The rule for {name}")
        return [self.scope.species[name] for name in names]

    def _equation(self, context: Context, tree: Node) -> None:
        (species,) = self._rule_for(context, tree)
        formula = self.formulas.formula(tree.children[-1], context)
        self._of_kind(context, "equation", formula)
        self.tables["equations"][species] = formula

    _primed_equation = _equation

    def _verify_next(self, context: Context, target: Node) -> None:
        index = target.children[1]
        parts = [str(getattr(part, "children", [part])[0]) for part in index.children]
        if index.data != "sum" or sorted(parts) != ["+", "1", "t"] or "t" not in self.scope.reserved:
            remedy = f"Write {target.children[0]}[t+1] on the left, and {target.children[0]}[t] on the right."
            raise context.error(index, "A rule gives the next generation.", remedy)

    def _update(self, context: Context, tree: Node) -> None:
        if subjects(context.statement, tree):  # otherwise it is the initial value N[0]
            self._verify_next(context, tree.children[0])
            (species,) = self._rule_for(context, tree)
            self.tables["updates"][species] = self.formulas.formula(tree.children[1], context)
            self._of_kind(context, "update", self.tables["updates"][species])

    def _draw(self, context: Context, tree: Node) -> None:
        for target in tree.children[0].children:
            self._verify_next(context, target)
        targets, law = self._rule_for(context, tree), self.formulas.law(tree.children[1], context)
        self._of_kind(context, "draw", *law.arguments)
        if len(targets) != (len(law.arguments) - 1 if law.name == "Multinomial" else 1):
            remedy = "Only a multinomial law has several: `X[t+1], Y[t+1] ~ Multinomial(N, X[t]/N, Y[t]/N)`."
            raise context.statement.error("The number of variables does not suit the law.", remedy)
        self.lists["draws"].append(Draw(tuple(targets), law))

    def _random(self, context: Context, tree: Node) -> None:
        name = name_of(tree.children[0], context.statement)
        if any(name in names for names in (self.scope.species, self.scope.shorthands, self.scope.reserved)):
            raise context.statement.error(
                f"{name} is no parameter.", "A random rule reads `X[t+1] ~ Poisson(X[t])`."
            )
        self._once(context, f"The law of {name}")
        self.tables["random"][self.scope.parameter(name)] = self.formulas.law(tree.children[1], context)

    def _offspring(self, context: Context, tree: Node) -> None:
        self._once(context, "The offspring law")
        self._of_kind(context, "offspring")
        self.single["offspring"] = self.formulas.law(tree.children[0], context)

    def _assignment(self, context: Context, tree: Node) -> None:
        self.formulas.formula(type(tree)("name", tree.children[:1]), context)

    def _applied(self, context: Context, tree: Node) -> None:
        name = name_of(tree.children[0], context.statement)
        shorthand = self.scope.shorthands.get(name)
        if shorthand is None or shorthand.statement is not context.statement:
            return
        arguments = {
            word: make_symbol(word, "nonnegative" if name in _LIFE else "real")
            for word in shorthand.arguments
        }
        known = dict(self.scope.parameters)
        body = self.formulas.formula(shorthand.body, Context(context.statement, arguments))
        if name in _LIFE and len(arguments) == 1 and all(word in self.scope.shorthands for word in _LIFE):
            self._of_kind(context, "life")
            self.single[name] = sp.Lambda(*arguments.values(), body)
        else:
            self.scope.parameters = known  # a function's parameters count once it is used

    def _total(self, context: Context, tree: Node) -> None:
        counting = Context(context.statement, counts=True)
        value, whole = (self.formulas.formula(side, counting) for side in tree.children)
        written = tree.children[1]
        if not whole.has(*self.scope.species.values()) and value.has(*self.scope.species.values()):
            value, whole, written = whole, value, tree.children[0]
        tokens = sorted(written.scan_values(lambda _: True), key=lambda token: token.start_pos)
        for token in tokens:
            name = canonical(token)
            if name in self.scope.parameters and self.scope.parameters[name] in sp.Add.make_args(whole):
                raise context.error(token, f"{name} is no species.", suggestion(name, self.scope.species))
        order = [self.scope.species[name] for name in map(canonical, tokens) if name in self.scope.species]
        text = context.statement.text[position(written) :].split("=")[0].strip()
        self.lists["claims"].append(
            Claim(value, whole, order, text, context.statement.place(position(written)))
        )

    def _parameter(self, context: Context, tree: Node) -> None:
        for token in tree.children[0].children:
            if (name := name_of(token, context.statement)) not in self.scope.shorthands:
                self.scope.parameter(name)

    def _species(self, context: Context, tree: Node) -> None:
        for token, alias in (item.children for item in tree.children if item.children[1]):
            name, printed = name_of(token, context.statement), name_of(alias, context.statement)
            others = {self.printed.get(other, other) for other in self.scope.parameters if other != name}
            if printed in others or printed in self.printed.values() or printed == "t":
                raise context.error(
                    alias, f"{printed} stands for something else already.", "Choose another symbol."
                )
            self.printed[name] = printed

    def _assume(self, context: Context, tree: Node) -> None:
        for part in tree.children[0].children:
            conditions = assumption(self.formulas, part, context)
            self.lists["assumptions"] += conditions
            place = context.statement.place(position(part))
            self.lists["stated"] += [Stated(condition, place) for condition in conditions]

    def _scale(self, context: Context, tree: Node) -> None:
        parameter = self._known_parameter(context, tree.children[0])
        self._once(context, f"The scaling of {parameter}")
        if any("dx" in names for names in (self.scope.parameters, self.scope.species, self.scope.shorthands)):
            raise context.statement.error(
                "dx is the step of a scaling.", "Give the model's own dx another name."
            )
        known = dict(self.scope.parameters)
        series = self._constant_formula(
            Context(context.statement, {"dx": STEP}), tree.children[1], "A scaling"
        )
        # The coefficients belong to the scaling alone, and may be zero or negative.
        new = {
            symbol: make_symbol(n, "real") for n, symbol in self.scope.parameters.items() if n not in known
        }
        self.scope.parameters = known
        self.tables["scales"][parameter] = series.xreplace(new)

    def _noise(self, context: Context, tree: Node) -> None:
        word, sources = str(tree.children[0]), ("environmental", "demographic")
        parameter = None if word in sources else self._known_parameter(context, tree.children[0], *sources)
        self._once(context, f"The noise `{parameter or word}`")
        deviation = self.formulas.formula(tree.children[1], context)
        if parameter is None:
            self.single[f"{word}_noise"] = deviation
        else:
            self.tables["noise"][parameter] = deviation

    def _combinatorial(self, context: Context, tree: Node) -> None:
        self._once(context, "The convention for pairs")
        if tree.children[0] not in ("on", "off"):
            raise context.error(tree, "The convention for pairs is on or off.", "Write `combinatorial off`.")
        self.single["combinatorial"] = tree.children[0] == "on"

    def _title(self, context: Context, tree: Node) -> None:
        self._once(context, "The title")
        self.single["title"] = re.sub(r'\\(["\\])', r"\1", tree.children[0][1:-1])

    def _initial_values(self) -> None:
        starts = {}
        for name, (statement, tree) in self.declared.starts.items():
            with self.mistakes:
                if name not in self.scope.species:
                    remedy = (
                        suggestion(name, self.scope.species) or f"Write {name} = ... for a parameter's value."
                    )
                    if name in self.scope.unspecified:
                        remedy = f"For a value of the function, write `assume {name}(0) == ...`."
                    raise statement.error(f"{name} is no species, so it has no initial value.", remedy)
                formula = self.formulas.formula(tree, Context(statement, initial=True))
                if formula.has(Delayed, Shifted):
                    raise statement.error(
                        "An initial value cannot refer to another time.", "Use parameters only."
                    )
                starts[self.scope.species[name]] = formula.xreplace({TIME: sp.S.Zero})
        with self.mistakes:
            self.tables["initial"] = resolved(starts, lambda x: self.declared.starts[x.name][0])
            for species, formula in self.tables["initial"].items():
                if unset := [x for x in symbols_in(formula) if x.name in self.scope.species]:
                    statement = self.declared.starts[species.name][0]
                    raise statement.error(
                        f"{unset[0]} has no initial value.", f"Add a line {unset[0]}(0) = ...."
                    )

    def _verify_declared(self) -> None:
        scope = self.scope
        known = dict.fromkeys([*scope.species, *scope.parameters, *scope.shorthands, *scope.unspecified])
        for keyword in ("real", "constant"):
            for name, (statement, token) in self.declared.listed[keyword].items():
                if name in known:
                    continue
                with self.mistakes:
                    raise statement.error(
                        f"{name} is used nowhere.", suggestion(name, known), token.start_pos
                    )
        for name in self.declared.values:
            scope.parameter(name)


def assumption(formulas: FormulaReader, tree: Node, context: Context) -> list[sp.Basic]:
    """The conditions that one assumption states, less those that hold anyway."""
    known = list(formulas.scope.parameters)
    condition = formulas.condition(tree, replace(context, assumed=True))
    if new := list(formulas.scope.parameters)[len(known) :]:
        remedy = suggestion(new[0], [*known, *formulas.scope.species])
        raise context.error(tree, f"{new[0]} is no name of this model.", remedy)
    if condition is sp.false:
        remedy = "Parameters are positive and species non-negative unless declared, as in `real s`."
        raise context.error(tree, "This can never hold.", remedy)
    return [part for part in sp.And.make_args(condition) if part is not sp.true]
