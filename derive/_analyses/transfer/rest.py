"""SHIM for `compare`."""

from typing import Any

Rest = Any
Sample = Any
