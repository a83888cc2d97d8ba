"""Symbolic derivations for population models and reaction networks.

Read a model with `load`, `parse` or `from_odes`, pass it to the function of a command, and `render`
or `save` the result.
"""

import typing as _typing

from derive._errors import DeriveError, UnsupportedError

# Editors and type checkers read the imports. At run time they wait for the first use of a name, so that
# `derive --help` does without SymPy. docs/update_commands.py writes both lists of commands.
if _typing.TYPE_CHECKING:
    from derive._api import from_odes, load, parse, render, save
    from derive._api.commands import (
        branching,
        chain,
        code,
        compare,
        competition,
        conservation,
        convert,
        diffusion,
        equilibria,
        extinction,
        growth,
        logistic,
        master,
        network,
        noise,
        odes,
        plot,
        r0,
        reduce,
        regulation,
        report,
        simulate,
        solve,
        timescales,
        transfer,
    )
    from derive._derivation import Result
    from derive._model import Model
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'derive' has no attribute {name!r}")
        from derive import _api
        from derive._api import commands

        globals()[name] = getattr(commands if hasattr(commands, name) else _api, name)
        return globals()[name]


__all__ = [
    "DeriveError",
    "Model",
    "Result",
    "UnsupportedError",
    "branching",
    "chain",
    "code",
    "compare",
    "competition",
    "conservation",
    "convert",
    "diffusion",
    "equilibria",
    "extinction",
    "from_odes",
    "growth",
    "load",
    "logistic",
    "master",
    "network",
    "noise",
    "odes",
    "parse",
    "plot",
    "r0",
    "reduce",
    "regulation",
    "render",
    "report",
    "save",
    "simulate",
    "solve",
    "timescales",
    "transfer",
]


def __dir__() -> list[str]:
    return sorted(__all__)
