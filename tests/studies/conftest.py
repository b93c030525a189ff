from tests.cli.conftest import command, process, study

__all__ = ["command", "process", "study"]
