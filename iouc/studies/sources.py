"""The files that a model is made of, and a digest that changes when they do."""

import ast
import hashlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from iouc.errors import DataError


def python_sources(file: Path, folders: Sequence[Path]) -> list[Path]:
    """`file` and all that it imports from `folders`, directly or not. Nothing is run.

    Reading the source, unlike looking at `sys.modules`, also finds the imports inside functions.
    """
    found, waiting = {file: None}, [file]
    while waiting:
        for name in _imported_names(waiting.pop()):
            for source in _files_of(name, folders):
                if source not in found:
                    found[source] = None
                    waiting.append(source)
    return list(found)


def contents_digest(files: Iterable[Path]) -> str:
    """A digest of the files' contents. It does not depend on where they are, so a study can be moved."""
    digests = []
    for file in set(files):
        try:
            with file.open("rb") as stream:
                digests.append(f"{file.name} {hashlib.file_digest(stream, 'sha256').hexdigest()}")
        except OSError as error:
            raise DataError(f"The model's file {file} cannot be read: {error.strerror}. Check its path.") from None
    return hashlib.sha256("\n".join(sorted(digests)).encode("utf-8", "surrogateescape")).hexdigest()


def _imported_names(file: Path) -> Iterator[str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):  # whoever runs the file says what is wrong with it
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_of(name: str, folders: Sequence[Path]) -> list[Path]:
    """A module's file, or every Python file of a package."""
    for folder in () if name in sys.stdlib_module_names or name == "iouc" else folders:
        if (module := folder / f"{name}.py").is_file():
            return [module]
        if (folder / name).is_dir() and (package := sorted((folder / name).rglob("*.py"))):
            return package
    return []
