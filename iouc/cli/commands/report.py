"""``iouc report``"""

from argparse import Namespace

from iouc.cli.console import Console
from iouc.cli.presenting import check_outputs, present
from iouc.comparison import load
from iouc.files.text import as_path
from iouc.studies.destinations import unused_name


def perform(options: Namespace, console: Console) -> None:
    saved = as_path(options.saved)
    result = load(saved)
    result = result.using(options.method or result.method, options.alpha)
    if options.report is None:
        options.report = unused_name(saved.with_suffix(".html"))
    check_outputs(options, [saved])
    present(result, options, console, title=options.title, description=options.description, tolerance=options.tolerance)
