"""The search for a joint yield, behind `yield`."""
