"""A run's folder: its settings, its chunks and its result. docs/run-format.md describes it."""
