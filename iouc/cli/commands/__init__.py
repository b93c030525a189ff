"""A module for each command, with a function ``perform(options, console)``."""
