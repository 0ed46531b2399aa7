"""The numerical methods that allocators share. Every call to HiGHS is in `programme`."""
