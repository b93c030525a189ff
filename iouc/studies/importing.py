"""Import a study's Python model, with the modules beside it."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from iouc.experiment.user_code import user_modules

_INSTALLED = ("site-packages", "dist-packages")


class Importer:
    """Holds one study's modules at a time, since two studies may each have a ``helpers.py`` of their own."""

    def __init__(self) -> None:
        self._folders: list[str] = []
        self._before: set[str] | None = None

    def load(self, module: Path | str, folders: Sequence[Path]) -> ModuleType:
        """Import a file or a dotted name afresh. What it imports, now or in a later call, may be in `folders`."""
        self._forget()
        self._before = set(sys.modules)
        self._folders = [str(folder) for folder in dict.fromkeys(folders) if str(folder) not in sys.path]
        # After the standard library: a model called queue.py must not replace the module that workers need.
        place = next((i for i, entry in enumerate(sys.path) if Path(entry).name in _INSTALLED), len(sys.path))
        sys.path[place:place] = self._folders
        importlib.invalidate_caches()
        # Cached bytecode is trusted by size and whole seconds, so it can hide a quick edit.
        writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            return importlib.import_module(module) if isinstance(module, str) else _executed(module)
        finally:
            sys.dont_write_bytecode = writes

    def imported(self) -> list[ModuleType]:
        """The user's own modules that have been imported since `load` began."""
        return [] if self._before is None else [each for each in user_modules() if each.__name__ not in self._before]

    def _forget(self) -> None:
        packages = {module.__name__.partition(".")[0] for module in self.imported() if self._holds(module)}
        for name in list(sys.modules):
            if name.partition(".")[0] in packages and name not in (self._before or ()):
                del sys.modules[name]
        for folder in self._folders:
            with suppress(ValueError):
                sys.path.remove(folder)

    def _holds(self, module: ModuleType) -> bool:
        """A package with compiled parts cannot be imported twice, so one that is kept elsewhere stays."""
        package = sys.modules.get(module.__name__.partition(".")[0])
        near = any(Path(str(module.__file__)).is_relative_to(folder) for folder in self._folders)
        return near or not hasattr(package, "__path__")


def _executed(file: Path) -> ModuleType:
    """The module is named after its file where that name is free, so that its neighbours can import it back."""
    name = file.stem
    if not name.isidentifier() or name in sys.modules or name in sys.stdlib_module_names or _is_another(name, file):
        name = "_iouc_model"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    module.__spec__ = importlib.util.spec_from_file_location(name, file)
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    return module


def _is_another(name: str, file: Path) -> bool:
    found = importlib.util.find_spec(name)
    return found is not None and found.origin != str(file)
