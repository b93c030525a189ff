"""Bayesian selection: a belief, an allocation rule and a stopping rule around one loop."""
