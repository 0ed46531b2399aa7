"""Methods that choose tolerances, one a file. `allocating` runs one by name, and each returns an `Allocation`.

A method poses a problem (`posing`), solves it (`solvers`, with `costs`) and has the answer checked (`checks`).
`selection`, `intervals` and `yields` hold the searches that only one or two methods use.
"""
