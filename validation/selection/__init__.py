"""Studies of the selection procedures. Run them with ``python -m validation.selection``."""
