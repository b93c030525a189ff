"""``iouc init``"""

import shlex
from argparse import Namespace

from iouc.cli.console import Console
from iouc.studies.starter import write_starter


def perform(options: Namespace, console: Console) -> None:
    study, *others = files = write_starter(options.folder)
    words = (
        f"Wrote {study}, with {' and '.join(file.name for file in others)} (synthetic data) beside it. To run it:\n\n"
        f"  iouc run {shlex.quote(study.as_posix())} --report report.html"
    )
    console.result(lambda: words, lambda: {"study": study, "files": files})
