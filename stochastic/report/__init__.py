"""The report of a stored run. Only `stochastic.report.figures` is public."""

from pathlib import Path


def write_report(folder: Path) -> Path:
    """Write report.html, its figures and curves.csv. The caller holds the folder's lock."""
    from stochastic.report.page import write_page  # Loads Matplotlib.

    return write_page(folder)
