"""The narrow waist: what every evaluator and allocator sees of a process or a stack."""
