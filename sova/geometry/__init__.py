"""Features and rigid motions.

A twist is (x, y, z, rx, ry, rz): translation first, then a right-handed rotation vector. As a finite
motion it turns about its reference point and then translates. `a_T_b` takes b's coordinates to a's.
"""
