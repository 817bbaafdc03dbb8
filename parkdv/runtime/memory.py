"""How much memory this node can still give."""

import math
import os
import resource
from contextlib import suppress
from pathlib import Path


def readable(size: float) -> str:
    power = min(4, max(1, int(math.log(max(size, 1), 1024))))
    return f"{float(f'{size / 1024**power:.3g}'):g} {' KMGT'[power]}iB"


def _entries(path: Path) -> dict[str, str]:
    pairs = (line.split()[:2] for line in path.read_text().splitlines())
    return {pair[0].rstrip(":"): pair[-1] for pair in pairs if pair}


def available_on_node() -> float:
    """Bytes, within the limits of any control group, as SLURM and containers set."""
    limits = [math.inf]
    try:
        limits.append(1024 * int(_entries(Path("/proc/meminfo"))["MemAvailable"]))
    except (OSError, KeyError, ValueError):
        with suppress(OSError, ValueError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                root, inner = Path("/sys/fs/cgroup", controllers), Path(group.lstrip("/"))
                limits += [_room_in_group(root / part) for part in (inner, *inner.parents)]
    return min(limits)


def _room_in_group(directory: Path) -> float:
    # The page cache gives way when memory is short, so only anonymous memory counts as used.
    for limit, used in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
        with suppress(OSError, KeyError, ValueError):
            most = int((directory / limit).read_text())
            return most - int(_entries(directory / "memory.stat")[used])
    return math.inf


def available_to_process() -> float:
    """Bytes left under `ulimit -v`."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    with suppress(OSError, KeyError, ValueError):
        if limit != resource.RLIM_INFINITY:
            return limit - 1024 * int(_entries(Path("/proc/self/status"))["VmSize"])
    return math.inf
