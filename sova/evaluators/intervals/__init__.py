"""Interval arithmetic, and the network and searches that `interval` and `range` build on it."""
