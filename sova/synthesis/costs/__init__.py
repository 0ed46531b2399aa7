"""Costs and quality loss as the solvers need them, and the fit of a cost to a shop's points."""
