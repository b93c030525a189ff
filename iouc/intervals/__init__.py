"""Outputs in, simultaneous intervals out. Arrays only, and larger is better."""
