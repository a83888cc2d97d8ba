"""A derived formula as a Python function of the symbols in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._codegen.body import Body, enclosed, statement
from derive._codegen.floats import result_in_floats
from derive._codegen.floats.operations import Bracket, Cases, Real
from derive._codegen.frame import name_at_other_time
from derive._codegen.names import Identifiers
from derive._codegen.printer import ATOM, Expression, Printer
from derive._errors import NotApplicable
from derive._model import Delayed, Model, Shifted, default_values

_NEEDS_REAL = (sp.Max, sp.Min, sp.Piecewise, sp.atan2, sp.floor, sp.ceiling, sp.Integral, sp.Sum, sp.Product)


@dataclass(frozen=True)
class FunctionSource:
    lines: list[str]
    modules: set[str]  # of SciPy


class Definitions:
    """Writes the functions of one model's formulas. Variables come first, and parameters have defaults."""

    def __init__(self, model: Model) -> None:
        self._species = model.species
        ordered = (model._time, *model.species, *model.parameters)
        self._rank = {symbol.name: rank for rank, symbol in enumerate(ordered)}
        self._parameters = {symbol.name for symbol in model.parameters}
        self._defaults = {symbol.name: value for symbol, value in default_values(model).items()}

    def define(self, name: str, doc: str, formula: sp.Basic | sp.MatrixBase) -> FunctionSource:
        """Return the function of a formula or a matrix. Raise NotApplicable if it has no numerical value."""
        is_matrix = isinstance(formula, sp.MatrixBase)
        whole = _with_plain_arguments(sp.Tuple(*formula) if is_matrix else sp.Tuple(formula))
        callables = sorted({call.func for call in whole.atoms(AppliedUndef)}, key=str)
        whole, symbols = self._with_one_symbol_for_a_name(whole)

        forms = list(map(result_in_floats, whole))
        body = _Body(Identifiers([*callables, *symbols]), forms, self._species)
        body.complex_roots = not whole.has(*_NEEDS_REAL) and all(isinstance(f, sp.Expr) for f in whole)
        texts = list(map(body.text if is_matrix else body.case_by_case, forms))
        if is_matrix:
            entries = body.names.fresh("entries")
            body.lines += enclosed(f"{entries} = np.broadcast_arrays(", texts, ")")
            texts = [f"np.reshape({entries}, ({formula.rows}, {formula.cols}, *{entries}[0].shape))"]

        signature = [body.names.of[function] for function in callables]
        signature += [body.names.of[symbol] + self._default(symbol, body) for symbol in symbols]
        lines = enclosed(f"def {name}(", signature, "):")
        if signature and not body.arithmetic:
            lines.insert(0, "@_in_floats")
        if body.pointwise and signature:
            lines.insert(0, "@_one_by_one")
        lines += [f"    {line}" for line in (f'"""{doc}"""', *body.lines, *statement("return ", texts[0]))]
        return FunctionSource(lines, body.modules)

    def _with_one_symbol_for_a_name(self, whole: sp.Tuple) -> tuple[sp.Tuple, list[sp.Symbol]]:
        """Merge symbols that differ only in their signs. Return the formulas, and their symbols in order."""
        symbols = sorted(whole.free_symbols, key=self._key)
        by_name = {symbol.name: symbol for symbol in symbols if not symbol.is_Dummy}
        merged = {s: by_name[s.name] for s in symbols if not s.is_Dummy and s != by_name[s.name]}
        return whole.xreplace(merged), [symbol for symbol in symbols if symbol not in merged]

    def _key(self, symbol: sp.Symbol) -> tuple[bool, bool, int, str]:
        name = symbol.name
        return name in self._defaults, name in self._parameters, self._rank.get(name, len(self._rank)), name

    def _default(self, symbol: sp.Symbol, body: Body) -> str:
        if symbol.name not in self._defaults:
            return ""
        printer = Printer(Identifiers())
        text = printer.text(self._defaults[symbol.name])
        body.modules |= printer.modules
        return f"={text}"


def _with_plain_arguments(formulas: sp.Tuple) -> sp.Tuple:
    """Return the formulas with a symbol for each past value, and a function for each unknown derivative."""
    taken = {part.name for part in formulas.atoms(sp.Symbol, AppliedUndef)}
    stand_ins = {}
    for part in sorted(formulas.atoms(Delayed, Shifted), key=sp.default_sort_key):
        x, lag = part.args
        stand_ins[part] = x if lag == 0 else sp.Symbol(_unused(name_at_other_time(part), taken), real=True)
        taken.add(str(stand_ins[part]))
    formulas = formulas.xreplace(stand_ins)
    formulas = formulas.replace(
        lambda part: isinstance(part, sp.Derivative), lambda part: _as_call(part, taken)
    )
    formulas = formulas.replace(sp.Subs, lambda f, old, new: f.xreplace(dict(zip(old, new, strict=True))))
    return sp.Tuple(*(part.expr if isinstance(part, sp.Lambda) else part for part in formulas))


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _as_call(derivative: sp.Derivative, taken: set[str]) -> sp.Expr:
    """Return f_prime(x) for the derivative of f(x), and f_d2(x, y) for that of f(x, y) by y."""
    call = derivative.expr
    if not isinstance(call, AppliedUndef) or not set(derivative.variables) <= set(call.args):
        return derivative
    places = [call.args.index(variable) + 1 for variable in derivative.variables]
    marks = ["prime"] * len(places) if len(call.args) == 1 else [f"d{place}" for place in places]
    return sp.Function(_unused("_".join([call.name, *marks]), taken))(*call.args)


class _Body(Body):
    """Also prints integrals, sums and products, which take one number at a time."""

    pointwise = False

    def case_by_case(self, formula: sp.Basic) -> str:
        """Return the text of a whole formula, after a statement for each of its cases, from the last."""
        is_real = isinstance(formula, Real)
        cases = formula.args[0] if is_real else formula
        if not isinstance(cases, Cases) or len(cases.args) == 1:
            return self.text(formula)
        self.arithmetic = False
        self.complex_roots |= is_real
        *special, general = cases.args
        name = self.names.fresh("value")
        self.assign(name, self.text(general))
        for value, condition in reversed(list(zip(special[::2], special[1::2], strict=True))):
            self.assign(name, f"np.where({self.text(condition)}, {self.text(value)}, {name})")
        return f"np.real({name})" if is_real else name

    def _Real_code(self, call: sp.Expr) -> Expression:
        around, self.complex_roots = self.complex_roots, True
        code = self._call("np.real", *call.args)
        self.complex_roots = around
        return code

    def _LogSum_code(self, call: sp.Expr) -> Expression:
        self.modules.add("special")
        term, limits = call.args
        return self._Sum_code(sp.Sum(Bracket(term), limits), "special.logsumexp")

    def _over_range(self, formula: sp.Expr) -> Mapping[str, str]:
        *inner, limits = formula.limits
        if len(limits) != 3:
            raise NotApplicable("It holds an integral without limits.")
        variable, low, high = limits
        if not isinstance(formula, sp.Integral) and (low.is_infinite or high.is_infinite):
            raise NotApplicable("It holds an infinite series.")
        self.pointwise = True
        bound = sp.Dummy(variable.name)
        self.names.of[bound] = self.names.fresh(variable.name)
        term = (formula.func(formula.function, *inner) if inner else formula.function).xreplace(
            {variable: bound}
        )
        return {
            "term": self.text(term),
            "k": self.names.of[bound],
            "low": self.text(low),
            "high": self.text(high),
        }

    def _Integral_code(self, formula: sp.Expr) -> Expression:
        self.modules.add("integrate")
        return Expression(
            "integrate.quad(lambda {k}: {term}, {low}, {high})[0]".format_map(self._over_range(formula)), ATOM
        )

    def _Sum_code(self, formula: sp.Expr, function: str = "np.sum") -> Expression:
        terms = "[{term} for {k} in np.arange({low}, {high} + 0.5)]".format_map(self._over_range(formula))
        return Expression(f"{function}({terms})", ATOM)

    def _Product_code(self, formula: sp.Expr) -> Expression:
        return self._Sum_code(formula, "np.prod")
