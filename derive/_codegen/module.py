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
from derive._codegen.names import Identifiers, identifier, in_docstring, literal
from derive._codegen.printer import Printer
from derive._codegen.tables import Tables, tabulate
from derive._limits import Effort
from derive._model import Model, cached, default_values, initial_values, symbols_in


@cached
def compile_model(model: Model, tables: bool | None = None) -> ModuleType:
    """The generated module, loaded: `SPECIES`, `PARAMETERS`, `parameters`, `initial`, `rhs`, `jacobian`, …

    It is the model as written: no total eliminates a species, and no reduction is applied.
    """
    return loaded(module_source(model, tables), "model")


def module_source(model: Model, tables: bool | None = None) -> str:
    """Return the module's source. `tables` picks the layout in continuous time; by default the size does."""
    frame = Frame(model)
    if tables is None:
        tables = len(model.reactions) > Effort.SPARSE
    tabulated = tabulate(frame) if tables and model.kind not in ("map", "chain") else None
    starts = initial_values(model)
    functions = _functions(frame, starts, tabulated)
    defaults = _defaults(frame, starts)
    if tabulated:
        frame.modules.add("sparse")
    return _resources.template("model.py.j2").render(
        title=in_docstring(model.title or model._source).removesuffix("."),
        kind=model.kind,
        reduction=bool(model.fast or model.small),
        frame=frame,
        scipy=sorted(frame.modules),
        species=enclosed("SPECIES = (", list(map(literal, frame.labels)), ")"),
        parameters=enclosed("PARAMETERS = (", [literal(q.name) for q in frame.parameters], ")"),
        defaults=defaults,
        spellings=_spellings(frame),
        stoichiometry=straight.stoichiometry(frame) if model.reactions and not tabulated else [],
        tables=tabulated,
        functions=functions,
    )


def _functions(frame: Frame, starts: dict[sp.Symbol, sp.Expr], tables: Tables | None) -> list[Function]:
    functions = [_initial(frame, starts)]
    if frame.lags:
        functions.append(_delays(frame))
    if tables:
        return functions + tables.functions
    if frame.model.kind in ("map", "chain"):
        return functions + generations.functions(frame)
    return functions + straight.functions(frame)


def _defaults(frame: Frame, starts: dict[sp.Symbol, sp.Expr]) -> list[str]:
    """Return the table of default values. None marks one that must be given, and NaN one that is not used."""
    values = default_values(frame.model)
    needed = {*frame.needed, *symbols_in(*dict.fromkeys(starts.values()))}
    printer = Printer(Identifiers())
    entries = []
    for parameter in frame.parameters:
        if parameter in values:
            value = printer.text(values[parameter])
        else:
            value = "None" if parameter in needed else "np.nan"
        entries.append(f"{literal(parameter.name)}: {value}")
    frame.modules |= printer.modules
    return enclosed("_DEFAULTS = {", entries, "}")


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
