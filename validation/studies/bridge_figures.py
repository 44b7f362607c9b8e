"""Redraw the figures and rewrite the tables of docs/railway-bridge.md. Run it in a checkout."""

import io
import re
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from threadpoolctl import threadpool_limits

import fem.plot
from models import railway_bridge
from stochastic import Estimate
from validation.studies import bridge_tables as tables
from validation.studies.bridge_tables import HEAD, PLAIN, SLIP, TARGET, WEIGHTED, run

DOCS = Path(__file__).parents[2] / "docs"
BLUE, ORANGE, GREEN = "#1f4e79", "#d95f02", "#1b7a43"
LABELS = {SLIP: "Slip at the inner pier, m", HEAD: "Sway of the inner pier's head, mm"}
UNITS = {SLIP: 1.0, HEAD: 1e3}


def model(figure: Figure) -> None:
    bridge = railway_bridge.study().model
    modes = fem.modes(bridge, 1)
    left, right = figure.subplots(1, 2, subplot_kw={"projection": "3d"})
    fem.plot.model(bridge, ax=left)
    fem.plot.mode(bridge, modes.shapes[0], ax=right)
    right.set_title(f"First mode, dampers stuck: {modes.omega[0]:.2f} rad/s", size="medium")


def curves(figure: Figure) -> None:
    for name, ax in _exceedance_axes(figure, 1e-6).items():
        _curve(ax, name, run("mc", PLAIN).estimates[name], BLUE, f"mc, {PLAIN:,} histories")
        weighted = run("sis", WEIGHTED, name).estimates[name]
        _curve(ax, name, weighted, ORANGE, f"sis, {WEIGHTED:,} histories")
        probabilities, levels = np.transpose(list(tables.PUBLISHED[name].items()))
        ax.plot(UNITS[name] * levels, probabilities, "ko", mfc="w", label="published (calibrated)")
    figure.axes[0].legend(fontsize="small")
    figure.axes[1].set_xlim(left=3)


def spectra(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    omega = np.linspace(0.1, 40, 400)
    ground = railway_bridge.study().motion.density(omega)[0]
    left.fill_between(omega, ground / ground.max(), color="0.88", label="ground acceleration")
    for name, label, colour in ((SLIP, "slip", BLUE), (HEAD, "head", ORANGE)):
        found = run("sis", WEIGHTED, name).diagnostics
        scales, p = np.array(found["scales"][0]), found["widening"]
        left.plot(found["omega"], (scales - 1) / p, ".-", color=colour, label=label)
        right.plot(found["omega"], scales, ".-", color=colour, label=f"for {label}, p = {p:.2f}")
    for ax, label in ((left, "Spectral density over its peak"), (right, "Factor on the amplitude")):
        ax.set(xlabel="Circular frequency, rad/s", ylabel=label, xlim=(0, 40))
        ax.legend(fontsize="small")


def widening(figure: Figure) -> None:
    exact = run("mc", PLAIN).estimates[SLIP].curve
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    for ax, p in zip(axes, (0.0, 0.6, 1.2), strict=True):
        for summary in tables.repeated(p)[:12]:
            curve = summary.estimates[SLIP].curve
            (weighted,) = ax.plot(curve.levels, curve.probability, color=ORANGE, lw=0.7)
        (plain,) = ax.plot(exact.levels, exact.probability, color=BLUE, lw=1.5)
        ax.set(title=f"p = {p:g}", xlabel=LABELS[SLIP], xlim=(0, 0.33), yscale="log")
    axes[0].set(ylabel="Probability of exceedance", ylim=(1e-6, 2))
    labels = f"mc, {PLAIN:,} histories", f"sis, 12 runs of {WEIGHTED:,}"
    axes[0].legend((plain, weighted), labels, fontsize="small", loc="lower left")


def bearings(figure: Figure) -> None:
    free = run("mc", 100_000, dampers=False).estimates
    axes = _exceedance_axes(figure, 2e-5)
    for name, ax in axes.items():
        _curve(ax, name, run("mc", PLAIN).estimates[name], BLUE, "dampers and elastomer")
        _curve(ax, name, free[name], ORANGE, "elastomer alone")
    axes[SLIP].axvline(free[SLIP].limit, color="k", lw=0.8, label="limit")
    axes[SLIP].legend(fontsize="small")


def _exceedance_axes(figure: Figure, lowest: float) -> dict[str, Axes]:
    axes = dict(zip(LABELS, figure.subplots(1, 2, sharey=True), strict=True))
    for name, ax in axes.items():
        ax.set(xlabel=LABELS[name], yscale="log", ylim=(lowest, 2))
        ax.axhline(TARGET, color=GREEN, lw=1, ls="--", label="target")
    axes[SLIP].set_ylabel("Probability of exceedance")
    return axes


def _curve(ax: Axes, name: str, estimate: Estimate, colour: str, label: str) -> None:
    curve = estimate.curve
    shown = curve.probability > ax.get_ylim()[0] / 3
    levels = UNITS[name] * curve.levels[shown]
    ax.plot(levels, curve.probability[shown], color=colour, label=label)
    ax.fill_between(levels, curve.low[shown], curve.high[shown], color=colour, alpha=0.2, lw=0)


def save(figure: Figure, path: Path) -> None:
    """With a palette of few colours, which keeps the repository small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path)


def main() -> None:
    for draw in (model, curves, spectra, widening, bearings):
        figure = Figure(figsize=(9, 3.6), layout="constrained")
        draw(figure)
        path = DOCS / "figures" / f"bridge-{draw.__name__}.png"
        save(figure, path)
        print(path, flush=True)
    page = DOCS / "railway-bridge.md"
    for table in (tables.results, tables.widenings, tables.bearings, tables.convergence):
        mark, rows = f"<!-- table: {table.__name__} -->", table()
        old = page.read_text(encoding="utf-8")
        new, found = re.subn(rf"{mark}\n\n(\|.*\n)+", f"{mark}\n\n{rows}\n", old)
        if not found:
            raise SystemExit(f"{page} has no table under {mark}.")
        page.write_text(new, encoding="utf-8")
        print(f"\n{rows}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
