"""A model as the source of a Python module."""

from __future__ import annotations

import keyword
from types import ModuleType

import sympy as sp

from derive import _resources
from derive._codegen import generations, straight
from derive._codegen.body import enclosed
from derive._codegen.frame import Frame, Function
from derive._codegen.functions import loaded
from derive._codegen.names import Names, identifier, in_docstring, literal
from derive._codegen.printer import Printer
from derive._codegen.tables import tabulate
from derive._model import Model, cached, default_values, initial_values, symbols_in

MOST_WRITTEN_OUT = 100  # reactions; past this, tables are both shorter and faster


@cached
def compile_model(model: Model, tables: bool | None = None) -> ModuleType:
    """The generated module, loaded: `SPECIES`, `PARAMETERS`, `parameters`, `initial`, `rhs`, `jacobian`, …

    It is the model as written: no total eliminates a species, and no reduction is applied.
    """
    return loaded(module_source(model, tables), "model")


def module_source(model: Model, tables: bool | None = None) -> str:
    """`tables` picks the layout of a model in continuous time; by default its size does."""
    frame = Frame(model)
    stepwise = model.kind in ("map", "chain")
    if tables is None:
        tables = len(model.reactions) > MOST_WRITTEN_OUT
    tabulated = tabulate(frame) if tables and not stepwise else None
    starts = initial_values(model)
    functions = [_initial(frame, starts), *([_delays(frame)] if frame.lags else [])]
    functions += (
        tabulated.functions if tabulated else (generations if stepwise else straight).functions(frame)
    )
    values = default_values(model)
    needed = {*frame.needed, *symbols_in(*dict.fromkeys(starts.values()))}
    printer = Printer(Names())
    written = {q: "None" if q in needed else "np.nan" for q in frame.parameters}
    written |= {q: printer.text(values[q]) for q in frame.parameters if q in values}
    defaults = [f"{literal(q.name)}: {value}" for q, value in written.items()]
    return _resources.template("model.py.j2").render(
        title=in_docstring(model.title or model._source).removesuffix("."),
        kind=model.kind,
        reduction=bool(model.fast or model.small),
        frame=frame,
        scipy=sorted(frame.modules | printer.modules | ({"sparse"} if tabulated else set())),
        species=enclosed("SPECIES = (", [literal(label) for label in frame.labels], ")"),
        parameters=enclosed("PARAMETERS = (", [literal(q.name) for q in frame.parameters], ")"),
        defaults=enclosed("_DEFAULTS = {", defaults, "}"),
        spellings=_spellings(frame),
        stoichiometry=straight.stoichiometry(frame) if model.reactions and not tabulated else [],
        tables=tabulated,
        functions=functions,
    )


def _spellings(frame: Frame) -> list[str]:
    """Keywords for the parameters whose own names cannot be typed as one."""
    pairs = [
        f"{literal(frame.names.of[q])}: {literal(q.name)}"
        for q in frame.parameters
        if keyword.iskeyword(q.name) or identifier(q.name) != q.name
    ]
    return enclosed("_SPELLINGS = {", pairs, "}") if pairs else []


def _initial(frame: Frame, starts: dict[sp.Symbol, sp.Expr]) -> Function:
    """A row for an earlier generation starts at its species' initial value."""
    formulas = [starts[x if x.is_Symbol else x.args[0]] for x in frame.state]
    body = frame.body(formulas)
    body.assign("y", f"np.zeros(({len(formulas)}, *np.shape(p)[1:]))")
    for row, (label, formula) in enumerate(zip(frame.labels, formulas, strict=True)):
        if formula != 0:
            body.assign(f"y[{row}]", body.text(formula), label)
    body.lines.append("return y")
    return frame.function("initial", "p", "The state at t = 0.", body)


def _delays(frame: Frame) -> Function:
    body = frame.body(frame.lags)
    lags = [body.text(lag) for lag in frame.lags]
    body.lines += enclosed(f"return {frame.helper('_stack')}([", lags, "], p, p)")
    return frame.function("delays", "p", "How far back the equations look.", body)
