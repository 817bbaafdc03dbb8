"""Every job of jobs/ on a real SLURM, from a checkout and into runs whose paths have spaces."""

import json
import shlex

import numpy as np
import pytest
from support import slurm
from support.site import SMALL, Site, assert_same_as_unbroken

import parkdv
from parkdv.postprocess import published


@pytest.fixture(scope="module")
def site():
    with slurm.one_node() as cluster:
        yield Site(cluster)


@pytest.fixture
def cluster(site):
    yield site.cluster
    site.cluster.clear()


def test_the_tests_own_slurm_listens_on_loopback_alone(cluster):
    for name in ("slurmctld", "slurmd-localhost"):
        assert slurm.listening_addresses(cluster.daemons[name].pid) == {"127.0.0.1"}


@pytest.mark.parametrize("launcher", ["", "launcher=(mpirun)"], ids=["srun", "mpirun"])
def test_signalled_run_requeues_to_the_unbroken_answer(site, cluster, launcher, tmp_path):
    run = site.runs / tmp_path.name
    job, options = site.start_endless_run(run, launcher)
    cluster.command("scancel", "--batch", "--signal=USR1", job)
    slurm.wait_until(
        lambda: cluster.tasks(job)[0]["JobState"] != "RUNNING", lambda: cluster.log(job)
    )
    # The run had no end, so that the signal could not come too late. It gets one while it waits.
    stopped = parkdv.open_run(run)
    assert stopped.times[-1] > 0 and not stopped.finished, cluster.log(job)
    options.write_text(f"-ts_max_time {np.ceil(stopped.times[-1]) + 1}\n")
    (task,) = cluster.finish(job)
    assert task["Restarts"] == "1"
    assert "attempt 1" in cluster.log(job) and "attempt 2" in cluster.log(job)
    assert_same_as_unbroken(run, tmp_path)


def test_cancelled_run_checkpoints_and_stays_cancelled(site, cluster):
    run = site.runs / "cancelled"
    job, _ = site.start_endless_run(run)
    cluster.command("scancel", job)
    (task,) = cluster.finish(job, "CANCELLED")
    assert task["Restarts"] == "0"
    assert parkdv.open_run(run).times[-1] > 0, cluster.log(job)


def test_failed_run_is_not_requeued(site, cluster):
    (job,) = site.submit("run", site.runs / "blown", "bkdv", *SMALL, "-ts_dt", 0.5, "-eps", 0)
    (task,) = cluster.finish(job, "FAILED")
    assert (task["ExitCode"], task["Restarts"]) == ("3:0", "0"), cluster.log(job)


def test_run_that_gets_nowhere_is_not_requeued(site, cluster):
    words = "run", site.runs / "stuck", "bkdv", *SMALL, "-max_wall_time", 1e-6
    (job,) = site.submit("--ntasks=1", *words)
    (task,) = cluster.finish(job, "FAILED")
    assert task["Restarts"] == "0"
    assert "got only from t = 0" in cluster.log(job)


def test_directory_of_another_run_is_refused_not_resumed(site, cluster):
    run = parkdv.solve("j", ts_max_time=0.1, o=site.runs / "taken").path
    others = ["bkdv"], ["j", "-perturbation", "linear"]
    for job in [site.submit("--ntasks=1", "run", run, *words)[0] for words in others]:
        assert cluster.finish(job, "FAILED")[0]["ExitCode"] == "2:0"


def test_array_tasks_requeue_apart_and_postprocessing_waits_for_all(site, cluster, tmp_path):
    directory = site.runs / "sweep"
    # Only the last task, which has the array's own id, needs more than these steps.
    words = *SMALL, "-ts_max_time", "0.1/{eps}", "-ts_max_steps", 120
    array, post = site.submit("--ntasks=1", "sweep", directory, "-eps", "0.1,0.05", *words)
    tasks = cluster.finish(array)
    assert {task["ArrayTaskId"]: task["Restarts"] for task in tasks} == {"0": "0", "1": "1"}
    cluster.finish(post)
    assert parkdv.open_run(directory / "eps-0.05").times[-1] == 2
    assert_same_as_unbroken(directory / "eps-0.05", tmp_path)
    assert "amplitude" in json.loads((directory / "decay.json").read_text())
    assert (directory / "decay.png").read_bytes().startswith(b"\x89PNG")


def test_postprocessing_is_cancelled_when_a_task_fails(site, cluster):
    array, post = site.submit("--ntasks=1", "sweep", site.runs / "bad", "-eps", 0.1, "-no_such")
    cluster.finish(array, "FAILED")
    cluster.finish(post, "CANCELLED")


def test_studies_run_from_their_arrays_to_their_figures(site, cluster):
    phase = "phase", site.runs, "-eps", "0.04,0.03,0.02", "-ts_max_time", "0.5/{eps}"
    late = "late", site.runs, "-eps", "0.4,0.3", "-ts_max_time", "10/{eps}^2"
    for job in [job for words in (phase, late) for job in site.submit("--ntasks=1", *words)]:
        cluster.finish(job)
    result = json.loads((site.runs / "phase.json").read_text())
    assert abs(np.interp(0.25, result["tau"], result["c_tilde"]) + 0.227) < 0.02
    assert (site.runs / "late.png").read_bytes().startswith(b"\x89PNG")


def test_options_files_give_the_papers_curves_under_plain_sbatch(site, cluster):
    cases = {
        "paper-bkdv": ("bkdv", "-ts_max_time", 10, "-ts_dt", 0.002),
        "paper-j": ("j", "-ts_max_time", 2),
        "long": ("bkdv", "-ts_max_time", 1),
    }
    jobs = [
        cluster.command(
            *("sbatch", "--parsable", "--ntasks=1", f"--output={cluster.home}/slurm-%j.out"),
            *("jobs/run.sbatch", site.runs / name, *words),
            *("-options_file", f"jobs/options/{name}.opts"),
            cwd=site.checkout,
        ).stdout.strip()
        for name, words in cases.items()
    ]
    for job in jobs:
        cluster.finish(job)
    for name, curve in ("paper-bkdv", "fig1_eta_t10"), ("paper-j", "fig3_J_t2"):
        run, (x, values) = parkdv.open_run(site.runs / name), published.points(curve)
        assert np.abs(run.at(run.times[-1])(x) - values).max() < 1e-6


def test_paper_job_solves_the_papers_case_until_it_is_stopped(site, cluster):
    # test_paper.py takes the same command to its end, which is too slow to do twice.
    case = site.runs / "paper" / "bkdv"
    (job,) = site.submit("paper", case.parent)
    cluster.follow(job, lambda _: (case / "checkpoint-000000.h5").exists())
    cluster.command("scancel", "--batch", "--signal=USR1", job)
    assert cluster.finish(job, "FAILED")[0]["ExitCode"] == "75:0", cluster.log(job)
    run = parkdv.open_run(case)
    assert run.times[-1] > 0 and len(run.at(0).x) == 2**15


def test_scaling_job_measures_each_rank_count(site, cluster):
    file = site.runs / "new" / "scaling.jsonl"
    (job,) = site.submit("scaling", file, 4096)
    cluster.finish(job)
    assert [json.loads(line)["ranks"] for line in file.read_text().splitlines()] == [1, 2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "usage"),
        ("run somewhere -eps 0.1", "usage"),
        ("swoop somewhere", "no job 'swoop'"),
        ("run somewhere bkdv -overwrite", "lose the run"),
        ("sweep somewhere -eps", "needs a list"),
        ("sweep somewhere -eps '0.1,$(id)'", "needs a list"),
        ("sweep somewhere -eps 0,1", "with a point"),
        ("sweep somewhere -eps 0.1,0.1", "repeats"),
    ],
)
def test_bad_submission_is_refused_before_anything_is_queued(site, cluster, words, cause):
    assert cause in site.submit(*shlex.split(words), status=2)
    assert not cluster.command("squeue", "--noheader").stdout
