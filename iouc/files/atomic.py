"""Writing a file so that it is either whole or as it was. No numerical library is imported here."""

import contextlib
import errno
import os
import secrets
import stat
from pathlib import Path

from iouc.errors import DataError
from iouc.files.text import FilePath, as_path


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) to a file beside `path`, and then put that in its place.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    file = check_writable(path)
    try:
        if file.exists() and not file.is_file():
            file.write_bytes(data)  # A pipe or a device must be written to, not replaced.
        else:
            _replace(Path(os.path.realpath(file)), data)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        way_out = "Free some space" if full else "Close any program that has it open"
        raise DataError(
            f"{path} cannot be written: {'the disk is full' if full else error.strerror}. "
            f"Nothing was changed. {way_out}, or choose another place."
        ) from None


def check_writable(path: FilePath) -> Path:
    """Refuse a path that plainly cannot be written, so that a command can say so before a long run."""
    file = as_path(path)
    try:
        if file.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise DataError(f"{path} is a folder. Name a file in it.")
        if not file.parent.is_dir():
            raise DataError(f"{path} cannot be written: there is no folder {file.parent.absolute()}. Make it first.")
        allowed = os.access(file if file.exists() else file.parent, os.W_OK)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
    if not allowed:
        raise DataError(f"{path} cannot be written: it or its folder is read-only. Choose another place.")
    return file


def _replace(file: Path, data: bytes) -> None:
    # Not tempfile, whose files only their owner can read.
    draft = file.with_name(f".iouc-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            with contextlib.suppress(OSError):  # There may be no old file, and some file systems have no permissions.
                draft.chmod(stat.S_IMODE(file.stat().st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(file)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
