"""The report of a stored run. Each of its figures is a function of `stochastic.report.figures`."""

from pathlib import Path


def write_report(folder: Path) -> Path:
    """Write report.html, its figures and curves.csv. The caller holds the folder's lock."""
    from stochastic.report.page import write_page  # Loads Matplotlib.

    return write_page(folder)
