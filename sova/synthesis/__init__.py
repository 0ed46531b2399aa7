"""Methods that choose tolerances, one a file."""
