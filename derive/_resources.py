"""Finds `grammar/` and `templates/`: inside the package when installed, beside it in a checkout.

What Lark and Jinja compile from them is kept where Python keeps the package's own bytecode, and on the same
terms. Whoever can write there can change the package itself, so it is as safe to load.
"""

from __future__ import annotations

import io
import marshal
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source, source_hash
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import jinja2
    import lark


def folder(name: str) -> Path:
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


@cache
def parser(name: str, *starts: str) -> lark.Lark:
    """Return the LALR parser of a grammar, which can begin at any of the rules `starts`."""
    import lark

    grammar = (folder("grammar") / name).read_text(encoding="utf-8")

    def tables() -> bytes:
        saved = io.BytesIO()
        lark.Lark(grammar, parser="lalr", start=list(starts)).save(saved)
        return saved.getvalue()

    return lark.Lark.load(io.BytesIO(_compiled(name, f"{lark.__version__} {starts} {grammar}", tables)))


@cache
def template(name: str) -> jinja2.Template:
    """Return a template. Its tags are `<% %>`, `<< >>` and `<# #>`, as braces belong to LaTeX and Python."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder("templates")),
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    source = (folder("templates") / name).read_text(encoding="utf-8")

    def bytecode() -> bytes:
        return marshal.dumps(environment.compile(source, name))

    code = marshal.loads(_compiled(name, f"{jinja2.__version__} {source}", bytecode))
    return jinja2.Template.from_code(environment, code, environment.make_globals(None))


def _compiled(name: str, source: str, build: Callable[[], bytes]) -> bytes:
    """Return what `build` makes of a source, from the last time if nothing has changed since."""
    # This module holds the compilers' settings, and `source_hash` depends on the version of Python.
    origin = source.encode() + Path(__file__).read_bytes()
    path = _bytecode_folder() / f"{name}.{sys.implementation.cache_tag}.bin"
    with suppress(OSError):
        stored = path.read_bytes()
        content = stored[8:]
        if stored[:8] == source_hash(origin + content):  # neither stale nor damaged
            return content
    content = build()
    if not sys.dont_write_bytecode:
        _store(path, source_hash(origin + content) + content)
    return content


def _bytecode_folder() -> Path:
    return Path(cache_from_source(__file__)).parent


def _store(path: Path, content: bytes) -> None:
    """Write the file in one step, or not at all where that is not allowed."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.{threading.get_ident()}")
    with suppress(OSError):
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
