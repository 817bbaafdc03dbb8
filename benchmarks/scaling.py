"""Measured scaling, and a cost model that predicts it.

mpirun -n P python benchmarks/scaling.py measure SIZE    one JSON line
python benchmarks/scaling.py report FILE                 a table of such lines
python benchmarks/scaling.py model                       fit, check and predict, on this machine
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from harness import WORLD, cycle_timer, fixed_grid, launch, say, seconds
from scipy.optimize import nnls

from parkdv import ParkdvError, Simulation
from parkdv.dm.layout import Layout
from parkdv.runtime.ranks import ending_all_ranks

Record = dict[str, Any]

TERMS = ("a step", "a point and log₂N", "a point beyond the cache", "a byte packed")
CACHED_POINTS = 2**18
"""A step streams 96 bytes a point, so about this many fit in a last-level cache."""
EXCHANGES = 8
NETWORK = {"latency": 2e-6, "byte": 1 / 4e8}
"""For the prediction: 2 µs a message, and a 200 Gbit/s card shared by 64 ranks."""
TCP = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}


def link() -> Record:
    """Seconds for a message and for a byte, from plain exchanges across the halves of the job."""
    half, times = WORLD.size // 2, []
    for size in (8, 2**22):
        out, back = np.ones(size, np.uint8), np.empty(size, np.uint8)
        to, origin = (WORLD.rank + half) % WORLD.size, (WORLD.rank - half) % WORLD.size
        WORLD.Barrier()
        exchange = lambda: WORLD.Sendrecv(out, to, recvbuf=back, source=origin)  # noqa: B023, E731
        times.append(float(np.median([seconds(exchange) for _ in range(40)])))
    return {"latency": times[0], "byte": (times[1] - times[0]) / 2**22}


def measure(size: int) -> Record:
    with Simulation("bkdv", WORLD, **fixed_grid(size)) as simulation:
        timer = cycle_timer(simulation)
        step = min(timer() for _ in range(min(20, max(2, 2**23 * WORLD.size // size // 4))))
    return {"size": size, "ranks": WORLD.size, "step": step, **link()}


def report(records: list[Record]) -> None:
    say(f"{'N':>12}{'ranks':>7}{'step (s)':>12}{'ns a point':>12}{'efficiency':>12}")
    for record in sorted(records, key=lambda r: (r["size"], r["ranks"])):
        size, ranks, step = record["size"], record["ranks"], record["step"]
        first = min((r for r in records if r["size"] == size), key=lambda r: r["ranks"])
        efficiency = first["step"] * first["ranks"] / (step * ranks)
        say(f"{size:12}{ranks:7}{step:12.3g}{1e9 * step / size:12.2f}{efficiency:12.0%}")


def work(size: int, ranks: int) -> list[float]:
    """How much of each of the TERMS the busiest rank has in a step."""
    layout = Layout.of(size)
    points = size * math.ceil(layout.tiles / ranks) / layout.tiles
    beyond = max(0.0, points - CACHED_POINTS / min(ranks, 2))
    return [1, points * math.log2(size), beyond, EXCHANGES * 8 * points * (ranks > 1)]


def network(size: int, ranks: int, speeds: Record) -> float:
    """Seconds in messages and bytes exchanged. Nothing here is fitted."""
    sent = 8 * size / ranks * (ranks - 1) / ranks
    messages = EXCHANGES * (ranks - 1) + math.log2(ranks)
    return float(messages * speeds["latency"] + EXCHANGES * sent * speeds["byte"])


def model() -> None:
    def measured(sizes: list[int], counts: list[int], **settings: str) -> list[Record]:
        runs = [(size, ranks) for size in sizes for ranks in counts]
        return [json.loads(launch(__file__, "measure", n, ranks=p, **settings)) for n, p in runs]

    def predict(size: int, ranks: int, speeds: Record) -> float:
        return float(costs @ work(size, ranks)) + network(size, ranks, speeds)

    fitted = measured([2**power for power in (12, 14, 16, 18, 20, 22)], [1, 2])
    matrix = np.array([np.array(work(r["size"], r["ranks"])) / r["step"] for r in fitted])
    rest = [1 - network(r["size"], r["ranks"], r) / r["step"] for r in fitted]
    costs = nnls(matrix / matrix.max(axis=0), rest)[0] / matrix.max(axis=0)
    say("Nanoseconds " + "; ".join(f"{t} {1e9 * c:.3g}" for t, c in zip(TERMS, costs, strict=True)))
    others = [3 * 2**13, 5 * 2**15, 3 * 2**19, 2**23]
    for name, records in (
        ("the fitted runs", fitted),
        ("other sizes", measured(others, [1, 2])),
        ("other sizes over TCP", measured(others, [2], **TCP)),
    ):
        ratios = [predict(r["size"], r["ranks"], r) / r["step"] for r in records]
        say(f"  Model over measurement, {name}: {min(ratios):.2f} to {max(ratios):.2f}")

    counts = [1, 4, 16, 64, 256, 1024]
    say("A PREDICTION of the seconds for a step, and (efficiency)")
    say(f"{'N':>10}{'most ranks':>11}" + "".join(f"{count:>16}" for count in counts))
    rows = {f"2^{power}": [2**power] * len(counts) for power in (20, 24, 28, 32)}
    for name, sizes in (rows | {"2^22 each": [2**22 * count for count in counts]}).items():
        most, cells = Layout.of(sizes[-1]).busy_ranks, []
        for size, count in zip(sizes, counts, strict=True):
            step = predict(size, count, NETWORK)
            ideal = predict(sizes[0], 1, NETWORK) * size / sizes[0] / count
            cells.append(f"{step:.2g} ({ideal / step:.0%})" if count <= most else "")
        say(f"{name:>10}{most:>11}" + "".join(f"{cell:>16}" for cell in cells))


def main(words: list[str]) -> None:
    match words:
        case ["measure", size] if size.isdecimal():
            with ending_all_ranks(WORLD):
                say(json.dumps(measure(int(size))))
        case ["report", path]:
            lines = Path(path).read_text().splitlines()
            report([json.loads(line) for line in lines if line.startswith("{")])
        case ["model"]:
            model()
        case _:
            raise SystemExit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (ParkdvError, OSError) as error:
        raise SystemExit(f"scaling.py: {error}" if WORLD.rank == 0 else 1) from None
