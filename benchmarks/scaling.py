"""Measured scaling, and a cost model that predicts it.

mpirun -n P python benchmarks/scaling.py measure SIZE [-dm_type's word]    one JSON line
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
from run import TCP
from scipy.optimize import nnls

from parkdv import ParkdvError, Simulation
from parkdv.dm.blocks import Blocks
from parkdv.dm.layout import Layout
from parkdv.runtime.ranks import ending_all_ranks

Record = dict[str, Any]

WAYS = "global", "blocks"
TERMS = {
    "global": ("a step", "a point and log₂N", "a point beyond the cache", "a byte packed"),
    "blocks": ("a step", "a point of a block", "a point beyond the cache"),
}
CACHED_POINTS = 2**18
"""A global step streams 96 bytes a point, so about this many fit in a last-level cache."""
EXCHANGES = {"global": 8 + 2 / 32, "blocks": 4 / 64 + 2 / 128}
"""Transpositions of the whole field in a step, with its share of a survey."""
BLOCKS, ROUND_STEPS = (2560, 109, 257), 22
"""The size, the overlaps and the steps in a round that the solver chooses for these runs."""
NETWORK = {"latency": 2e-6, "byte": 1 / 4e8}
"""For the prediction: 2 µs a message, and a 200 Gbit/s card shared by 64 ranks."""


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


def measure(size: int, way: str = "auto") -> Record:
    with Simulation("bkdv", WORLD, **fixed_grid(size, way)) as simulation:
        timer = cycle_timer(simulation)
        step = min(timer() for _ in range(min(10, max(1, 2**20 * WORLD.size // size))))
        way = "blocks" if simulation.steps.in_blocks else "global"
    return {"size": size, "ranks": WORLD.size, "way": way, "step": step, **link()}


def report(records: list[Record]) -> None:
    names = "N", "ranks", "way", "step (s)", "ns a point", "efficiency", "bytes sent"
    say("".join(f"{name:>12}" for name in names))
    for record in sorted(records, key=lambda r: (r["size"], r["ranks"])):
        size, ranks, step = record["size"], record["ranks"], record["step"]
        first = min((r for r in records if r["size"] == size), key=lambda r: r["ranks"])
        efficiency = first["step"] * first["ranks"] / (step * ranks)
        way = record.get("way", "global")
        say(
            f"{size:12}{ranks:12}{way:>12}{step:12.3g}{1e9 * step / size:12.2f}{efficiency:12.0%}"
            f"{traffic(way, size, ranks)[1]:12.3g}"
        )


def work(way: str, size: int, ranks: int) -> list[float]:
    """How much of each of the TERMS the busiest rank has in a step."""
    layout = Layout.of(size)
    if way == "blocks":
        blocks, share = Blocks(size, *BLOCKS), layout.points(ranks, 0)
        # A rank in the middle also steps a block that it shares with the rank before.
        stepped = blocks.size * (len(list(blocks.middles(share))) + (ranks > 2))
        return [1, stepped, max(0.0, len(share) - CACHED_POINTS / min(ranks, 2))]
    points = size * math.ceil(layout.tiles / ranks) / layout.tiles
    beyond = max(0.0, points - CACHED_POINTS / min(ranks, 2))
    return [1, points * math.log2(size), beyond, 64 * points * (ranks > 1)]


def traffic(way: str, size: int, ranks: int) -> tuple[float, float]:
    """The messages and the bytes that a rank sends in a step."""
    messages = EXCHANGES[way] * (ranks - 1)
    sent = EXCHANGES[way] * 8 * size / ranks * (ranks - 1) / ranks
    if way == "global" or ranks == 1:
        return messages + math.log2(ranks), sent
    # Each of its two neighbours lacks half of a block, on average, and an overlap.
    swapped = 8 * (BLOCKS[0] + sum(BLOCKS[1:]) / 2)
    return messages + (2 + math.log2(ranks)) / ROUND_STEPS, sent + swapped / ROUND_STEPS


def network(way: str, size: int, ranks: int, speeds: Record) -> float:
    """Seconds in messages and bytes exchanged. Nothing here is fitted."""
    messages, sent = traffic(way, size, ranks)
    return float(messages * speeds["latency"] + sent * speeds["byte"])


def model(way: str) -> None:
    def measured(sizes: list[int], counts: list[int], **settings: str) -> list[Record]:
        runs = [(size, ranks) for size in sizes for ranks in counts]
        outputs = (launch(__file__, "measure", n, way, ranks=p, **settings) for n, p in runs)
        return [json.loads(output) for output in outputs]

    def predict(size: int, ranks: int, speeds: Record) -> float:
        return float(costs @ work(way, size, ranks)) + network(way, size, ranks, speeds)

    fitted = measured([2**power for power in (14, 16, 18, 20, 22)], [1, 2])
    matrix = np.array([np.array(work(way, r["size"], r["ranks"])) / r["step"] for r in fitted])
    rest = [1 - network(way, r["size"], r["ranks"], r) / r["step"] for r in fitted]
    costs = nnls(matrix / matrix.max(axis=0), rest)[0] / matrix.max(axis=0)
    terms = (f"{term} {1e9 * cost:.3g}" for term, cost in zip(TERMS[way], costs, strict=True))
    say(f"-dm_type {way}. Nanoseconds for {'; '.join(terms)}")
    others = [3 * 2**13, 5 * 2**15, 3 * 2**19]
    for name, records in (
        ("the fitted runs", fitted),
        ("other sizes", measured(others, [1, 2])),
        ("other sizes over TCP", measured(others, [2], **TCP)),
    ):
        ratios = [predict(r["size"], r["ranks"], r) / r["step"] for r in records]
        say(f"  Model over measurement, {name}: {min(ratios):.2f} to {max(ratios):.2f}")
    say(f"  At 2^22 on 2 ranks each sends {traffic(way, 2**22, 2)[1]:.3g} bytes a step")

    counts = [1, 4, 16, 64, 256, 1024]
    say("A PREDICTION of the seconds for a step, and (efficiency)")
    say(f"{'N':>10}{'most ranks':>11}" + "".join(f"{count:>16}" for count in counts))
    rows = {f"2^{power}": [2**power] * len(counts) for power in (20, 24, 28, 32)}
    for name, sizes in (rows | {"2^22 each": [2**22 * count for count in counts]}).items():
        layout, cells = Layout.of(sizes[-1]), []
        most = layout.busy_ranks if way == "global" else min(layout.n1, layout.size // BLOCKS[0])
        for size, count in zip(sizes, counts, strict=True):
            step = predict(size, count, NETWORK)
            ideal = predict(sizes[0], 1, NETWORK) * size / sizes[0] / count
            cells.append(f"{step:.2g} ({ideal / step:.0%})" if count <= most else "")
        say(f"{name:>10}{most:>11}" + "".join(f"{cell:>16}" for cell in cells))


def main(words: list[str]) -> None:
    match words:
        case ["measure", size, *way] if size.isdecimal() and len(way) < 2:
            with ending_all_ranks(WORLD):
                say(json.dumps(measure(int(size), *way)))
        case ["report", path]:
            lines = Path(path).read_text().splitlines()
            report([json.loads(line) for line in lines if line.startswith("{")])
        case ["model"]:
            for each in WAYS:
                model(each)
        case _:
            raise SystemExit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (ParkdvError, OSError) as error:
        raise SystemExit(f"scaling.py: {error}" if WORLD.rank == 0 else 1) from None
