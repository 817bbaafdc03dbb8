"""Signals that reach the batch shell alone, as they do where SLURM tracks processes by cgroup."""

import json
import os
import shlex
import signal

import numpy as np
import pytest
from support import slurm
from support.site import SMALL, Site, assert_same_as_unbroken

import parkdv

LAUNCHERS = pytest.mark.parametrize("launcher", ["", "launcher=(mpirun)"], ids=["srun", "mpirun"])


@pytest.fixture(scope="module")
def site():
    with slurm.one_node() as cluster:
        yield Site(cluster)


@pytest.fixture
def cluster(site):
    yield site.cluster
    site.cluster.clear()


def signal_the_shell(cluster, job, name):
    cluster.command("scancel", "--batch", f"--signal={name}", job)


def while_loading_modules(name):
    """Settings under which the batch shell gets a signal before it has launched anything."""
    return f"load_modules() {{ kill -{name} $$; }}\n"


def exit_status(cluster, job):
    (task,) = cluster.finish(job, "FAILED")
    status, killed_by = map(int, task["ExitCode"].split(":"))
    assert (killed_by, task["Restarts"]) == (0, "0"), cluster.log(job)
    return status


@LAUNCHERS
def test_sigterm_checkpoints_a_run_that_then_resumes_to_the_unbroken_answer(
    site, cluster, launcher, tmp_path
):
    run = site.runs / tmp_path.name
    job, _ = site.start_endless_run(run, launcher)
    signal_the_shell(cluster, job, "TERM")
    assert exit_status(cluster, job) == 75
    reached = parkdv.open_run(run).times[-1]
    assert reached > 0
    assert {file.suffix for file in run.iterdir()} == {".h5"}
    parkdv.resume(run, ts_max_time=np.ceil(reached) + 1)
    assert_same_as_unbroken(run, tmp_path)


@LAUNCHERS
def test_a_warning_during_start_up_is_kept_until_the_ranks_listen(
    site, cluster, launcher, tmp_path
):
    run = site.runs / tmp_path.name
    # A dead job's claim must not be taken for a sign that the ranks have started.
    (run / "other" / ".parkdv-job" / "0123").mkdir(parents=True)
    settings = f"{while_loading_modules('USR1')}least_progress=1\n{launcher}"
    job, _ = site.submit_endless_run(run, settings)
    assert exit_status(cluster, job) == 1
    assert "Stopped by a signal" in cluster.log(job)
    assert parkdv.open_run(run).times[-1] > 0


@pytest.mark.parametrize(
    "words", ["run RUN j", "sweep RUN -eps 0.1", "paper RUN", "scaling RUN 4096"], ids=str
)
def test_sigterm_during_start_up_launches_nothing(site, cluster, words):
    job, *_ = site.submit(*shlex.split(words), settings=while_loading_modules("TERM"))
    assert exit_status(cluster, job) == 143
    assert "ended by SLURM" in cluster.log(job)
    assert not (cluster.home / "RUN").exists()


def test_sigterm_between_the_run_and_its_requeue_ends_the_job(site, cluster):
    # After the ranks have gone, the job reads the run with python.
    settings = 'python() { kill -TERM $$; command python "$@"; }'
    words = "run", site.runs / "late signal", "bkdv", *SMALL, "-ts_max_steps", 50
    (job,) = site.submit("-n1", *words, settings=settings)
    assert exit_status(cluster, job) == 75
    assert "requeueing" not in cluster.log(job)


def test_a_requeue_on_another_host_takes_over_at_once_from_a_killed_rank(site, cluster):
    run = site.runs / "moved"
    settings = """export OMPI_MCA_if_base_do_not_resolve=1
    move() { exec srun --mpi=pmix "$1" "$2" env "TEST_NODE=host$SLURM_RESTART_COUNT" "${@:3}"; }
    launcher=(move)"""
    job, options = site.start_endless_run(run, settings, ["-n1"])
    process, host = (run / ".parkdv-lock").read_text().split()
    assert host == "host"
    os.kill(int(process), signal.SIGKILL)
    cluster.finish(job, "FAILED")
    assert (run / ".parkdv-job").is_dir()
    options.write_text("-ts_max_time 0.5\n")
    cluster.command("scontrol", "requeue", job)
    cluster.finish(job)
    assert "no sign of life" not in cluster.log(job)
    assert parkdv.open_run(run).finished


def test_sigterm_checkpoints_the_paper_under_mpirun(site, cluster):
    case = site.runs / "paper" / "bkdv"
    (job,) = site.submit("paper", case.parent, settings="launcher=(mpirun)")
    cluster.follow(job, lambda _: (case / "checkpoint-000000.h5").exists())
    signal_the_shell(cluster, job, "TERM")
    assert exit_status(cluster, job) == 75
    assert parkdv.open_run(case).times[-1] > 0


def test_a_warning_lets_scaling_finish_and_report_its_measurement(site, cluster):
    file = site.runs / "warned" / "scaling.jsonl"
    settings = 'warn() { kill -USR1 $$; exec mpirun "$@"; }\nlauncher=(warn)'
    (job,) = site.submit("scaling", file, 4096, settings=settings)
    assert exit_status(cluster, job) == 75
    assert [json.loads(line)["ranks"] for line in file.read_text().splitlines()] == [1]
    assert "efficiency" in cluster.log(job)
    assert os.listdir(file.parent) == [file.name]


@pytest.mark.parametrize("name", ["USR1", "TERM"])
def test_postprocessing_outlasts_a_warning_and_ends_on_sigterm(site, cluster, solve, name):
    run, directory = solve(ts_max_time=1, ts_rtol=1e-6).path, site.runs / f"post {name}"
    # The signal comes as the command starts. Where it must end the command, that would never end.
    command = 'command parkdv "$@"' if name == "USR1" else "exec sleep infinity"
    (settings := cluster.home / "post.sh").write_text(f"parkdv() {{ kill -{name} $$; {command}; }}")
    job = cluster.command(
        *("sbatch", "--parsable", site.checkout / "jobs" / "post.sbatch", directory, "decay", run),
        PARKDV_JOBS=str(site.checkout / "jobs"),
        PARKDV_SITE=str(settings),
    ).stdout.strip()
    if name == "USR1":
        cluster.finish(job)
        assert "amplitude" in json.loads((directory / "decay.json").read_text())
    else:
        assert exit_status(cluster, job) == 143
        assert not os.listdir(directory)
