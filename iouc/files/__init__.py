"""Users' tables, study files and saved results.

`read` is imported on first use, so that study files and plain text can be read with no numerical library.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iouc.files.observations import read

__all__ = ["read"]


def __getattr__(name: str) -> Any:
    if name == "read":
        from iouc.files.observations import read

        return read
    raise AttributeError(f"module 'iouc.files' has no attribute {name!r}")
