"""The commands and their flags."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from iouc.version import __version__


def parsed(argv: Sequence[str]) -> Namespace:
    parser = ArgumentParser(prog="iouc", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"iouc {__version__}")
    demo = parser.add_subparsers(dest="command", required=True).add_parser("demo", help="run a worked example")
    demo.add_argument("--report", metavar="PAGE", default="iouc-demo.html", help="where to write the HTML report")
    demo.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser.parse_args(argv)
