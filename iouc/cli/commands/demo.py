"""``iouc demo``"""

from argparse import Namespace

from iouc import demo
from iouc.cli.console import Console
from iouc.cli.presenting import check_outputs, delivering

_PAGE = "iouc-demo.html"


def perform(options: Namespace, console: Console) -> None:
    options.report = _PAGE if options.report is None else options.report
    check_outputs(options, ())
    result = demo.run()
    with delivering(result, options, console):
        console.result(lambda: demo.story(result), lambda: result.to_dict() | {"report": options.report})
        result.to_html(options.report, title=demo.QUESTION, description=demo.PROVENANCE)
        console.note(f"Wrote the report {options.report}")
