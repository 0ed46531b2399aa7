"""Dimension chains: formulas, their derivatives, and implicit loops."""
