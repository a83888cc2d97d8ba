"""Writes files whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from derive._errors import DeriveError, Place

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


def write_all(contents: Mapping[Path, Iterable[bytes]]) -> None:
    """Write each file from its pieces, beside its target. None replaces its target until all are whole."""
    with _Drafts() as drafts:
        for path, pieces in contents.items():
            try:
                drafts.write(path, pieces)
            except OSError as error:
                raise cannot_write(str(path), error) from None


def cannot_write(where: str, error: OSError) -> DeriveError:
    """Return the error for a file, or a stream, that the system does not let us write."""
    remedy = "Free some space, or write elsewhere." if error.errno in _NO_ROOM else "Choose another path."
    if error.errno == errno.EPIPE:
        remedy = "The program that was reading it has stopped."
    return DeriveError(f"Cannot write this file: {error.strerror or error}.", remedy, Place(where))


class _Drafts:
    """Puts the drafts in their targets' places on exit, which no time limit interrupts; or discards them."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}

    def __enter__(self) -> _Drafts:
        return self

    def write(self, path: Path, pieces: Iterable[bytes]) -> None:
        if path.exists() and not path.is_file():  # a pipe or a device takes no draft, and a folder raises
            with path.open("wb") as stream:
                stream.writelines(pieces)
            return
        target = Path(os.path.realpath(path))
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        draft = self._drafts[target] = target.with_name(f".{secrets.token_hex(6)}.tmp")
        with draft.open("wb") as file:
            file.writelines(pieces)
            if target.exists():
                file.flush()
                os.fsync(file.fileno())  # some file systems tell only now that they are full
                shutil.copymode(target, draft)

    def __exit__(self, failure: type | None, *_: object) -> None:
        try:
            if failure is None:
                for target, draft in self._drafts.items():
                    os.replace(draft, target)
        except OSError as error:
            raise cannot_write(str(target), error) from None
        finally:
            for draft in self._drafts.values():
                with suppress(OSError):
                    draft.unlink()
