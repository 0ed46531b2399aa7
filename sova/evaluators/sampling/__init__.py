"""Simulation. Everything here works on scores: independent standard normal variables, one for each source."""
