"""The command line: argument parsing and printing only. No numerical library is imported until a command runs."""

from iouc.cli.entry import main

__all__ = ["main"]
