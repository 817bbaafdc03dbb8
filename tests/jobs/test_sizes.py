"""The usual ways to size a job, on a real SLURM of two nodes with four CPUs each."""

import os
import shlex
from collections import Counter

import numpy as np
import pytest
from support import slurm
from support.site import SMALL, Site, assert_same_as_unbroken

import parkdv

MPIRUN = "launcher=(mpirun)"

# In parkdv's place, where only the launch matters: each rank says where it runs and on what.
PROBE = """#!/bin/sh
echo "rank $SLURMD_NODENAME $SLURM_CPUS_ON_NODE $(nproc)"
"""


@pytest.fixture(scope="module")
def site():
    with slurm.nodes("east", "west") as cluster:
        (probe := cluster.home / "probe" / "bin" / "parkdv").parent.mkdir(parents=True)
        probe.write_text(PROBE)
        probe.chmod(0o755)
        yield Site(cluster)


@pytest.fixture
def cluster(site):
    yield site.cluster
    site.cluster.clear()


def ranks_of(cluster, job):
    cluster.finish(job)
    return [line.split()[1:] for line in cluster.log(job).splitlines() if line.startswith("rank ")]


def probe(site, words, settings=""):
    settings += f"\nvenv={site.cluster.home}/probe"
    (job,) = site.submit(*shlex.split(words), "run", site.runs / "none", "j", settings=settings)
    return ranks_of(site.cluster, job)


def on_each_node(ranks):
    return sorted(Counter(node for node, *_ in ranks).values())


@pytest.mark.parametrize(
    ("words", "settings", "expected"),
    [
        ("", "", [2]),
        ("--nodes=2 --ntasks-per-node=3", MPIRUN, [3, 3]),
        ("-N 2 --exclusive -J run --ntasks-per-node 3", "", [3, 3]),
        ("-N2 -n8", "", [4, 4]),
        ("--ntasks-per-node=3", "", [3]),
        ("--nodes=2", "", [1, 1]),
        ("--nodes=2 --exclusive", "", [4, 4]),
        ("--nodes=2 --exclusive -c 2", MPIRUN, [2, 2]),
        ("--ntasks-per-core=1", "parallel_jobs=(-N 2 -n 8)", [4, 4]),
        ("--ntasks-per-node=3", "parallel_jobs=(--nodes=2 --ntasks=2)", [3, 3]),
        ("--nodes=2", "all_jobs+=(--ntasks-per-node=3)", [3, 3]),
        ("-n 1", "parallel_jobs=(--nodes=2 --ntasks-per-node=4)", [1]),
        ("-n 8", "parallel_jobs=(--nodes=1 --ntasks-per-node=4)", [4, 4]),
    ],
)
def test_submit_starts_the_ranks_that_were_asked_for(site, cluster, words, settings, expected):
    assert on_each_node(probe(site, words, settings)) == expected


@pytest.mark.parametrize("script", ["run.sbatch RUN j", "array.sbatch RUN 0.1", "paper.sbatch RUN"])
def test_plain_sbatch_starts_the_ranks_that_were_asked_for(site, cluster, script):
    (settings := cluster.home / "probe.sh").write_text(f"venv={cluster.home}/probe")
    words = "--nodes=2", "--ntasks-per-node=3", "--array=0", f"--output={cluster.home}/slurm-%A.out"
    done = cluster.command(
        *("sbatch", "--parsable", *words, *f"jobs/{script}".split()),
        cwd=site.checkout,
        PARKDV_SITE=str(settings),
    )
    assert on_each_node(ranks_of(cluster, done.stdout.strip())) == [3, 3]


def test_srun_gives_each_rank_its_cpus(site, cluster):
    # With --exact the step has only the CPUs that srun asks for, as under a site's binding.
    ((_, cpus, _),) = probe(site, "-n 1 --cpus-per-task=3", "launcher+=(--exact)")
    assert cpus == "3"


def test_mpirun_does_not_bind_a_rank_with_several_cpus_to_one_core(site, cluster):
    defaults = f"{MPIRUN}\nunset OMPI_MCA_hwloc_base_binding_policy OMP_NUM_THREADS"
    ((*_, cpus),) = probe(site, "-n 1 --cpus-per-task=2", defaults)
    assert int(cpus) == len(os.sched_getaffinity(0))


def test_postprocessing_has_one_cpu_whatever_the_size_of_the_runs(site, cluster):
    words = "--hold", "-N", 2, "--ntasks-per-node", 2, "-c", 2, "sweep", site.runs, "-eps", 0.1
    (array,), (post,) = map(cluster.tasks, site.submit(*words))
    assert (array["NumCPUs"], post["NumCPUs"], post["NumTasks"]) == ("8", "1", "1")


def test_a_run_on_two_nodes_checkpoints_on_sigterm_to_its_shell(site, cluster, tmp_path):
    run, sizes = site.runs / "two nodes", ["--nodes=2", "--ntasks-per-node=1"]
    job, _ = site.start_endless_run(run, MPIRUN, sizes)
    cluster.command("scancel", "--batch", "--signal=TERM", job)
    assert cluster.finish(job, "FAILED")[0]["ExitCode"] == "75:0", cluster.log(job)
    reached = parkdv.open_run(run).times[-1]
    assert reached > 0
    words = "run", run, "bkdv", *SMALL, "-ts_max_time", np.ceil(reached) + 1
    cluster.finish(site.submit(*sizes, *words)[0])
    assert_same_as_unbroken(run, tmp_path)
