"""The greatest memory of a stored run of the railway bridge, and of one ten times as long.

python -m validation.benchmarks.memory [--samples N] [--method NAME]
"""

import argparse
import os
import sys
import tempfile
from subprocess import DEVNULL, Popen

from models import railway_bridge
from stochastic.tables import Table


def resident(samples: int, method: str) -> float:
    """The greatest resident memory in MB of the whole command, with its report. Not on Windows."""
    with tempfile.TemporaryDirectory() as out:
        words = f"-m stochastic.cli run railway-bridge --method {method} --samples {samples}"
        command = [sys.executable, *words.split(), "--seed", "1", "--jobs", "2", "--out", out]
        with Popen(command, stdout=DEVNULL, stderr=DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This run failed: python {words}")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(samples: int, method: str) -> None:
    resident(20_000, method)  # Compiling, which happens once, takes memory of its own.
    # A history keeps a peak for each response and for the system, and a weight.
    each = 8 * (len(railway_bridge.study().names) + 1) / 1e6
    found = {size: resident(size, method) for size in (samples, 10 * samples)}
    rows = [(f"{n:,}", round(mb), round(n * each), round(mb - n * each)) for n, mb in found.items()]
    print(Table(f"Memory in MB, by {method}", ("histories", "greatest", "peaks", "rest"), rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000_000, help="of the shorter run")
    parser.add_argument("--method", default="sis")
    main(**vars(parser.parse_args()))
