"""The elements, one file each. `element` and `link` say what a new one has to provide."""
