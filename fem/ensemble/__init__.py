"""Many histories of one structure: reduce it once, then integrate them side by side.

Only `kernel` and `lanes` import Numba, and they are loaded when the first history is integrated.
"""
