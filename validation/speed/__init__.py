"""Speed and memory, each beside its baseline: ``python -m validation.speed [--quick] [NAME ...]``."""
