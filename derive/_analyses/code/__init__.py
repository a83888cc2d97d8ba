"""The model as a Python module."""

from __future__ import annotations

from dataclasses import dataclass, field

from derive._analyses.code.explain import explain_module
from derive._codegen import module_source
from derive._derivation import Result
from derive._model import Model


@dataclass(frozen=True, kw_only=True, eq=False)
class Code(Result, command="code"):
    """The `source` of a module that needs only NumPy and SciPy."""

    source: str = field(repr=False)

    def __str__(self) -> str:
        return self.source

    def _repr_markdown_(self) -> str:
        return "\n".join(f"    {line}" for line in self.source.splitlines())


def code(model: Model) -> Code:
    """Return the source of a NumPy module for the model as written."""
    return Code(_subject=model, _sections=explain_module(model), source=module_source(model))
