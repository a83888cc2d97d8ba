"""SHIM for `compare`."""

from typing import Any

from derive._theory.symbols import Standard


def frequency_symbol(board: Any) -> Any:
    return board.symbols.standard(Standard.FREQUENCY)
