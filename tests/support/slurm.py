"""A real SLURM on this machine, with its own ports, state and munge key, on loopback."""

import os
import pwd
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.launch import environment

CONFIGURATION = """\
ClusterName=parkdv
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={port}
# Open MPI names its shared memory after the host and the job, so two clusters must not share ids.
FirstJobId={port}000
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool/%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
TmpFS={home}/spool/%n
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
{nodes}
PartitionName=tests Nodes=ALL Default=YES MaxTime=INFINITE
"""
NODE = "NodeName={name} NodeHostname=localhost NodeAddr=127.0.0.1 Port={port} CPUs=4"

ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}


def wait_until(condition, explain, seconds=150):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.1)
    return result


def listening_addresses(pid):
    rows = subprocess.run(["ss", "-Hltnp"], capture_output=True, text=True).stdout.splitlines()
    return {row.split()[3].rpartition(":")[0] for row in rows if f"pid={pid}," in row}


class Cluster:
    """Jobs are submitted from `home` unless a test says otherwise, and log there."""

    def __init__(self, home):
        self.home = home
        self.daemons = {}
        # Tests that are themselves run in a job must not speak to that job's cluster.
        foreign = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_", "SINFO_", "PARKDV_SITE")
        self.env = {k: v for k, v in environment().items() if not k.startswith(foreign)}
        self.env["PATH"] += f"{os.pathsep}/usr/sbin"
        self.env["SLURM_CONF"] = str(home / "slurm.conf")

    def command(self, *words, status=0, cwd=None, **env):
        done = subprocess.run(
            list(map(str, words)),
            env={**self.env, **env},
            cwd=cwd or self.home,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def tasks(self, job):
        """What scontrol says of a job, or of each task of an array."""
        lines = self.command("scontrol", "--oneliner", "show", "job", job).stdout.splitlines()
        # Reversed, so that no path further along a line can stand in for a field.
        return [dict(w.partition("=")[::2] for w in reversed(line.split())) for line in lines]

    def log(self, job):
        paths = [*self.home.glob(f"slurm-{job}.out"), *self.home.glob(f"slurm-{job}_*.out")]
        return "".join(path.read_text(errors="replace") for path in sorted(paths))

    def hasten(self, task):
        """Spare a requeued task the two minutes that SLURM makes it wait."""
        if (task["JobState"], task["Reason"]) == ("PENDING", "BeginTime"):
            # The node refuses a job that comes back within the second in which it left.
            time.sleep(1.05 - time.time() % 1)
            name = "{ArrayJobId}_{ArrayTaskId}" if "ArrayJobId" in task else "{JobId}"
            self.command("scontrol", "update", f"JobId={name.format(**task)}", "StartTime=now")

    def follow(self, job, condition):
        """Wait for a condition on the job's tasks, which must hold by the time that they end."""

        def look():
            tasks = self.tasks(job)
            for task in tasks:
                self.hasten(task)
            if condition(tasks):
                return tasks
            assert not all(task["JobState"] in ENDED for task in tasks), self.log(job)

        return wait_until(look, lambda: f"{self.tasks(job)}\n{self.log(job)}")

    def finish(self, job, state="COMPLETED"):
        tasks = self.follow(job, lambda tasks: all(task["JobState"] in ENDED for task in tasks))
        assert {task["JobState"] for task in tasks} == {state}, self.log(job) or self.daemon_logs()
        return tasks

    def clear(self):
        self.command("scancel", "--partition=tests")
        wait_until(lambda: not self.command("squeue", "--noheader").stdout, self.daemon_logs)

    def daemon_logs(self):
        return "\n".join(path.read_text() for path in self.home.glob("*.log"))

    def start_daemon(self, stack, name, *words, program=None):
        with (self.home / f"{name}.log").open("w") as log:
            # The kernel ends the daemon if the tests are killed.
            command = ["setpriv", "--pdeathsig", "TERM", program or name, *words]
            daemon = subprocess.Popen(
                command, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self.daemons[name] = daemon
        stack.callback(_stop, daemon)

    def wait_for_daemons(self, condition):
        def look():
            assert all(d.poll() is None for d in self.daemons.values()), self.daemon_logs()
            return condition()

        wait_until(look, self.daemon_logs)


def _stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()


def _free_ports(count):
    with ExitStack() as stack:
        servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
        return [stack.enter_context(server).getsockname()[1] for server in servers]


def one_node():
    return nodes("localhost")


@contextmanager
def nodes(*names):
    """Each node has a slurmd of its own, and claims four CPUs."""
    with ExitStack() as stack:
        # Sockets need a short path, and munge one that everybody may pass through.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        home.chmod(0o711)
        cluster = Cluster(home)
        user = pwd.getpwuid(os.getuid()).pw_name
        port, *ports = _free_ports(1 + len(names))
        rows = [NODE.format(name=n, port=p) for n, p in zip(names, ports, strict=True)]
        text = CONFIGURATION.format(home=home, user=user, port=port, nodes="\n".join(rows))
        (home / "slurm.conf").write_text(text)
        # Nothing here uses control groups, but the plug-in for version 2 would ask systemd for one.
        (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))

        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        address = f"--socket={home}/munge.socket", "--origin=127.0.0.1"
        cluster.start_daemon(stack, "munged", "--foreground", *address, *files)
        cluster.wait_for_daemons((home / "munge.socket").exists)
        (home / "state").mkdir()
        cluster.start_daemon(stack, "slurmctld", "-D")
        for name in names:
            (home / "spool" / name).mkdir(parents=True)
            cluster.start_daemon(stack, f"slurmd-{name}", "-D", "-N", name, program="slurmd")
        cluster.wait_for_daemons(lambda: cluster.command("sinfo", "-ho%t").stdout == "idle\n")
        stack.callback(cluster.clear)
        yield cluster
