"""Two Dask worker processes against two local threads, on the railway bridge.

python -m validation.benchmarks.cluster [--samples N] [--rounds N]
"""

import argparse

from distributed import LocalCluster

import stochastic
from models import railway_bridge
from stochastic.tables import Table


def main(samples: int, rounds: int) -> None:
    study = railway_bridge.study()
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:

        def pair(size: int) -> tuple[float, float]:
            local = stochastic.first_passage(study, samples=size, seed=1, jobs=2)
            remote = stochastic.first_passage(
                study, samples=size, seed=1, scheduler=cluster.scheduler_address
            )
            if local.to_dict()["responses"] != remote.to_dict()["responses"]:
                raise SystemExit("The cluster's numbers differ from the local ones.")
            return local.seconds, remote.seconds

        pair(20_000)  # The workers load the compiled code.
        # Rounds alternate, and each side keeps its best, so that both see the same machine.
        local, remote = map(min, zip(*[pair(samples) for _ in range(rounds)], strict=True))
    sides = {"two local threads": local, "two Dask workers": remote}
    rows = [(name, seconds, round(samples / seconds)) for name, seconds in sides.items()]
    note = f"The workers reach {100 * local / remote:.0f} % of the local throughput."
    print(Table(f"{samples:,} histories by sis", ("", "s", "histories/s"), rows, [note]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=5_500_000, help="enough for a minute")
    parser.add_argument("--rounds", type=int, default=2)
    main(**vars(parser.parse_args()))
