"""Comparing and improving fixture layouts."""
