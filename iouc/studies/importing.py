"""Import a study's Python model, with the modules beside it."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from iouc.experiment.user_code import is_built_in, user_modules

_UNNAMED = "_iouc_model"


class _FromSource(SourceFileLoader):
    """Cached bytecode is trusted by its source's size and whole seconds, so it can hide a quick edit."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class Importer:
    """Finds the modules of one study at a time, since two studies may each have a ``helpers.py`` of their own.

    They outrank the current folder and the PYTHONPATH, which differ between workers. They never outrank the standard
    library: a model called ``queue.py`` must not replace the module that workers need.
    """

    def __init__(self) -> None:
        self._folders: list[str] = []
        self._appended: list[str] = []
        self._packages: set[str] = set()
        self._before: set[str] = set()

    def load(self, module: Path | str, folders: Sequence[Path]) -> ModuleType:
        """Import a file or a dotted name afresh. What it imports, now or in a later call, may be in `folders`."""
        self._folders = [str(folder) for folder in dict.fromkeys(folders)]
        importlib.invalidate_caches()
        self._forget()
        # The path serves packages with no __init__.py, and any processes that the model itself starts.
        kept = [entry for entry in sys.path if entry not in self._appended]
        self._appended = [folder for folder in self._folders if folder not in kept]
        sys.path[:] = kept + self._appended
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        self._before = set(sys.modules)
        return importlib.import_module(module) if isinstance(module, str) else self._executed(module)

    def imported(self) -> list[ModuleType]:
        """The user's own modules that have been imported since the last `load` began."""
        return [module for module in user_modules() if module.__name__ not in self._before]

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """The import system's question to each finder."""
        package = name.partition(".")[0]
        if path is None:
            spec = self._beside(name)
        else:
            spec = PathFinder.find_spec(name, path) if package in self._packages else None
        if spec is not None:
            self._packages.add(package)
            if isinstance(spec.loader, SourceFileLoader):
                spec.loader = _FromSource(name, spec.loader.path)
        return spec

    def _beside(self, name: str) -> ModuleSpec | None:
        if name in sys.stdlib_module_names or is_built_in(name) or name.startswith("__"):
            return None
        spec = PathFinder.find_spec(name, self._folders)
        is_plain_folder = spec is not None and spec.origin is None
        # A folder of data called simpy must not hide the library, as it would not hide it from a script.
        if is_plain_folder and getattr(PathFinder.find_spec(name), "origin", None) is not None:
            return None
        return spec

    def _forget(self) -> None:
        """Drop the last study's modules, and any of the user's that stand in the way of this one's."""
        theirs = {module.__name__.partition(".")[0] for module in user_modules()}
        # A package with compiled parts cannot be imported twice, so only single files from elsewhere are dropped.
        single = {module.__name__ for module in self.imported() if self._before and not module.__package__}
        stale = self._packages | single | {name for name in theirs if self._beside(name)}
        for name in list(sys.modules):
            if name.partition(".")[0] in stale:
                del sys.modules[name]
        self._packages = set()

    def _executed(self, file: Path) -> ModuleType:
        """The module is named after its file where that name is free, so that its neighbours can import it back."""
        name = file.stem
        if not name.isidentifier() or name in sys.modules or getattr(self._beside(name), "origin", None) != str(file):
            name = _UNNAMED
        loader = _FromSource(name, str(file))
        spec = importlib.util.spec_from_file_location(name, file, loader=loader)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        self._packages.add(name)
        loader.exec_module(module)
        return module
