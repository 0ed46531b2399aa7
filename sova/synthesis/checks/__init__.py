"""From a solver's widths to an `Allocation` that has passed its checks."""
