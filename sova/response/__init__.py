"""How a model responds to given errors: its sensitivity matrix, and what-if cases."""
