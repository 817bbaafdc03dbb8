"""What a process makes of a real SLURM's shells, steps and limits on memory."""

import os
import pty
import re
import shlex
import subprocess
import sys

import pytest
from support import slurm
from support.broken import on_rank_1

from parkdv.runtime import memory

DRY_RUN = "parkdv bkdv -dry_run -ts_max_time 0.1"
# Open MPI would refuse an srun without PMIx by itself. So hidden, it starts alone, as MPICH does.
FOREIGN = ["env", "-u", "SLURM_STEP_ID", *DRY_RUN.split()]
SIZE = (
    "python -c 'import parkdv; from mpi4py import MPI; "
    "from parkdv.runtime.ranks import check_launcher as check; "
    "check(MPI.COMM_WORLD); print(MPI.COMM_WORLD.size)'"
)


@pytest.fixture(scope="module")
def cluster():
    """The usual cluster, but it allots memory too. No cgroup enforces that."""
    text = re.sub("(?m)^(SelectTypeParameters)=.*", r"\1=CR_CPU_Memory", slurm.CONFIGURATION)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slurm, "CONFIGURATION", text)
        patch.setattr(slurm, "NODE", f"{slurm.NODE} RealMemory=4000")
        with slurm.one_node() as cluster:
            yield cluster


def at_terminal(cluster, directory, words, typed=""):
    """Run srun --pty on a real terminal, and type at it."""
    keyboard, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    env = {**cluster.env, "HISTFILE": os.devnull}
    with subprocess.Popen(["srun", "--pty", *words], env=env, cwd=directory, **streams) as srun:
        try:
            os.write(keyboard, typed.encode())
            return srun.wait(90)
        finally:
            srun.terminate()
            os.close(keyboard)
            os.close(terminal)


@pytest.mark.parametrize("plugin", ["none", "pmix"])
def test_interactive_shell_runs_one_process_alone_and_still_launches_ranks(
    cluster, tmp_path, plugin
):
    lines = [
        f"{DRY_RUN} >dry 2>&1; echo $? >status",
        f"{SIZE} >script 2>&1",
        f"mpirun -n 2 {SIZE} >mpirun 2>&1 </dev/null",
        f"srun --overlap --mpi=pmix -n 2 {SIZE} >srun 2>&1 </dev/null",
    ]
    if plugin == "none":
        lines.append(f"srun --overlap -n 2 {shlex.join(FOREIGN)} >foreign 2>&1 </dev/null")
    (tmp_path / "commands").write_text("\n".join(lines) + "\n")
    words = "-n", "4", f"--mpi={plugin}", "bash", "--norc"
    at_terminal(cluster, tmp_path, words, "source commands; exit\n")
    said = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert said["status"] == "0\n", said["dry"]
    assert said["script"] == "1\n"
    assert said["mpirun"].count("2") == said["srun"].count("2") == 2, said
    assert plugin != "none" or "each is rank 0 of 1" in said["foreign"]


def test_command_that_srun_starts_on_every_task_is_not_alone_for_having_a_terminal(
    cluster, tmp_path
):
    script = f"{SIZE} >size.$SLURM_PROCID 2>&1; true"
    at_terminal(cluster, tmp_path, ["-n", "2", "--mpi=pmix", "bash", "-c", script])
    assert (tmp_path / "size.0").read_text() == "2\n"
    assert at_terminal(cluster, tmp_path, ["-n", "2", "--mpi=none", *FOREIGN]) == 2


@pytest.mark.parametrize(
    ("library", "words"),
    [
        ("mpi4py", ["-m", "parkdv", "bkdv", "-o", "run"]),
        ("mpi4py", ["-c", "import parkdv; from mpi4py import MPI"]),
        ("numpy", ["-c", "import parkdv; parkdv.solve('bkdv', o='run')"]),
    ],
)
def test_step_ends_when_one_task_lacks_a_library(cluster, tmp_path, library, words):
    # Left to itself, this srun would let the other task wait for minutes.
    srun = "srun", "--mpi=pmix", "--kill-on-bad-exit=0", "-n", "2", sys.executable
    env = {**cluster.env, **on_rank_1(tmp_path, f"sys.modules[{library!r}] = None")}
    settings = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": 60}
    done = subprocess.run([*srun, *words], env=env, cwd=tmp_path, **settings)
    assert done.returncode != 0
    assert library in done.stderr
    assert f"on rank 1, host {os.uname().nodename}" in done.stderr


@pytest.mark.parametrize("start", ["srun {}", "salloc {} srun"])
@pytest.mark.parametrize("limit", ["--mem=2G", "--mem-per-cpu=1024M"])
def test_memory_guard_sees_the_jobs_limit_less_what_its_other_processes_hold(cluster, start, limit):
    show = "from parkdv.runtime.memory import *; print(available_on_node() / 2**20)"
    hold = f"import subprocess as s; held = b'x' * 200 * 2**20; s.run(['python', '-c', {show!r}])"
    words = start.format(f"-n 1 -c 2 {limit}").split()
    room = float(cluster.command(*words, "python", "-c", hold).stdout)
    assert 2048 - 300 < room < 2048 - 200


def test_grid_beyond_the_jobs_memory_is_refused(cluster, tmp_path):
    words = "parkdv", "bkdv", "-dm_size", 2**24, "-dm_bounds", "-1e6,1e6", "-o", tmp_path / "run"
    words += "-ts_max_steps", 0
    errors = cluster.command("srun", "--mpi=pmix", "--mem=600M", *words, status=2).stderr
    assert re.search(r"needs .* of memory, and the 1 rank\(s\) have [1-5]\d\d MiB", errors)


@pytest.mark.parametrize("text", ["0", "1", "", "lots"])
def test_limit_that_means_none_is_passed_over(monkeypatch, text):
    monkeypatch.delenv("SLURM_MEM_PER_CPU", raising=False)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", text)
    assert memory.available_on_node() > 2**27
