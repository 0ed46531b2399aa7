"""The search among discrete options, behind `select` and `it-grades`."""
