"""A machining process: stations, their state-space model, and the exact response."""
