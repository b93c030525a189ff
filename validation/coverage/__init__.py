"""Coverage, subset size and width of the four methods: ``python -m validation.coverage [--quick]``."""
