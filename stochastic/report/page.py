"""report.html, with its figures as PNG and its curves as CSV. No file is named after a response."""

import base64
import csv
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib import style
from matplotlib.figure import Figure

from stochastic.checks import ACCEPTED
from stochastic.estimate import Estimate
from stochastic.problem import SYSTEM
from stochastic.report import figures
from stochastic.report.stored import Stored, printable
from stochastic.result import Result
from stochastic.store.files import write

INCHES, DPI = (4.6, 3.1), 180


def write_page(folder: Path) -> Path:
    stored = Stored.of(folder)
    result = stored.result
    estimates = result.responses | ({SYSTEM: result.system} if result.system else {})

    def figure(file: str, function: str, *arguments: object) -> str:
        """Draw a figure, keep it as a file, and give it as an address that holds it."""
        png = _png(getattr(figures, function), stored, *arguments)
        write(folder / "figures" / f"{file}.png", png)
        return "data:image/png;base64," + base64.b64encode(png).decode()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stochastic.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["power"] = _power_of_ten
    write(folder / "curves.csv", _curves(result, estimates))
    page = environment.get_template("page.html").render(
        stored=stored,
        result=result,
        about=stored.about,
        arrays=stored.arrays,
        estimates=estimates,
        verdicts={name: verdict(e, result.target) for name, e in estimates.items()},
        table=result.table(),
        accepted=ACCEPTED,
        figure=figure,
        zip=zip,
    )
    write(folder / "report.html", page.encode())
    return folder / "report.html"


def verdict(estimate: Estimate, target: float) -> str:
    """By the whole 95 % interval, never by the estimate alone."""
    low, high = estimate.interval
    return "met" if high <= target else "missed" if low > target else "undecided"


def _png(draw: Callable[..., Any], *arguments: object) -> bytes:
    stream, spatial = io.BytesIO(), draw in (figures.structure, figures.mode)
    with style.context("default"), warnings.catch_warnings():
        # The captions give every name in full, also in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(INCHES, layout=None if spatial else "constrained")
        ax = figure.add_axes((0, 0.04, 1, 0.96), projection="3d") if spatial else figure.subplots()
        draw(*arguments, ax=ax)
        figure.savefig(stream, format="png", dpi=DPI, metadata={"Software": None})
    return stream.getvalue()


def _curves(result: Result, estimates: dict[str, Estimate]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(["response", "unit", "level", "probability", "low", "high"])
    for name, estimate in estimates.items():
        curve, labels = estimate.curve, [_cell(name), _cell(result.units.get(name, "share"))]
        for numbers in zip(curve.levels, curve.probability, curve.low, curve.high, strict=True):
            writer.writerow([*labels, *map(float, numbers)])
    return stream.getvalue().encode("utf-8-sig")  # Without the mark, Excel garbles m/s².


def _cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    # Where the list separator is a semicolon, a new cell starts after each.
    parts = printable(text).split(";")
    return ";".join("'" + p if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in parts)


def _power_of_ten(value: float, digits: int = 3) -> Markup:
    if value >= 0.01:
        return Markup(f"{value:.{digits}g}")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return Markup(f"{float(mantissa):g}&nbsp;×&nbsp;10<sup>−{-int(exponent)}</sup>")
