"""How much memory this node can still give."""

import functools
import math
import os
import re
import resource
import subprocess
from contextlib import suppress
from pathlib import Path

from parkdv.runtime.launcher import environment_of

_LOCAL_RANKS = "SLURM_LOCALID", "OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID"


def readable(size: float) -> str:
    power = min(4, max(1, int(math.log(max(size, 1), 1024))))
    return f"{float(f'{size / 1024**power:.3g}'):g} {' KMGT'[power]}iB"


def _entries(path: Path) -> dict[str, str]:
    pairs = (line.split()[:2] for line in path.read_text().splitlines())
    return {pair[0].rstrip(":"): pair[-1] for pair in pairs if pair}


def available_on_node() -> float:
    """Bytes, within the limits of any control group and of any SLURM job."""
    limits = [_room_in_job()]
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


def _room_in_job() -> float:
    """What is left of --mem or --mem-per-cpu. SLURM may enforce them by polling, with no cgroup."""
    each_node, each_cpu = _number("SLURM_MEM_PER_NODE"), _number("SLURM_MEM_PER_CPU")
    # A job that srun itself has begun lacks both. One task of a node asks, to spare the controller.
    is_unsaid = not {"SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"} & os.environ.keys()
    is_first = not any(map(_number, _LOCAL_RANKS))
    if is_unsaid and is_first and (job := _number("SLURM_JOB_ID")):
        each_node, each_cpu = _ask_slurm(job)
    # A step may have only some of the job's CPUs. The list is like 72(x2),36, over all nodes.
    counts = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    cpus = max(_number("SLURM_CPUS_ON_NODE"), min(map(int, counts), default=0))
    mebibytes = each_node or each_cpu * cpus
    # --mem=0 asks for the whole node, and 1 is SLURM's size for a node whose memory it is not told.
    return max(0, mebibytes * 2**20 - _used_by_job()) if mebibytes > 1 else math.inf


@functools.cache
def _ask_slurm(job: int) -> tuple[int, int]:
    """The job's MiB for each node and for each CPU, with 0 for what is not known."""
    with suppress(OSError, subprocess.TimeoutExpired):
        words = ["scontrol", "show", "job", str(job)]
        done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, timeout=10)
        if found := re.search(rb" MinMemory(Node|CPU)=(\d+(?:\.\d+)?)([MGT])", done.stdout):
            mebibytes = int(float(found[2]) * 1024 ** b"MGT".index(found[3]))
            return (mebibytes, 0) if found[1] == b"Node" else (0, mebibytes)
    return 0, 0


def _number(variable: str) -> int:
    text = os.environ.get(variable, "").strip()
    return int(text) if text.isdecimal() else 0


def _used_by_job() -> int:
    """The bytes of anonymous memory in the job's processes on this node."""
    job, used = os.environ.get("SLURM_JOB_ID"), 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, KeyError, ValueError):
            is_this = process.name == str(os.getpid())
            if is_this or (job and environment_of(process).get("SLURM_JOB_ID") == job):
                used += 1024 * int(_entries(process / "status")["RssAnon"])
    return used


def available_to_process() -> float:
    """Bytes left under `ulimit -v`."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    with suppress(OSError, KeyError, ValueError):
        if limit != resource.RLIM_INFINITY:
            return limit - 1024 * int(_entries(Path("/proc/self/status"))["VmSize"])
    return math.inf
