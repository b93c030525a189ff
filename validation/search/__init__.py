"""Studies of `iouc.search`: run ``python -m validation.search``."""
