"""Backward propagation, behind `interval`."""
