"""One function for each command."""

from argparse import Namespace

from iouc.cli.console import Console


def demo(options: Namespace, console: Console) -> None:
    from iouc import demo as example

    result = example.run()
    console.result(lambda: example.story(result), result.to_dict)
    result.to_html(options.report, title=example.QUESTION, description=example.PROVENANCE)
    console.note(f"Wrote the report {options.report}.")
