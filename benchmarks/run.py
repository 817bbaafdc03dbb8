"""All the benchmarks, or those named: python benchmarks/run.py [NAME…]. Keep the machine idle."""

import os
import subprocess
import sys
from pathlib import Path

# For each: the script and its arguments, and the rank counts to run it on (0 for no launcher).
BENCHMARKS = {
    "step": (["step.py"], [2]),
    "tcp": (["step.py", "18", "22"], [2]),
    "evaluation": (["evaluation.py"], [0]),
    "terms": (["terms.py"], [0]),
    "memory": (["commands.py", "memory"], [0]),
    "checkpoint": (["checkpoint.py"], [1, 2]),
    "small": (["commands.py", "small"], [0]),
    "history": (["history.py"], [0]),
    "sweep": (["sweep.py"], [0]),
    "solitons": (["solitons.py"], [0]),
    "precision": (["precision.py"], [0]),
    "tails": (["tails.py"], [0]),
    "large": (["commands.py", "large"], [0]),
    "model": (["scaling.py", "model"], [0]),
}
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
TCP = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
"""What makes Open MPI send all messages by TCP, over the loopback interface."""


def main(names: list[str]) -> None:
    if set(names) - set(BENCHMARKS):
        raise SystemExit(f"{__doc__}\nThe names are {', '.join(BENCHMARKS)}.")
    Path("runs/bench").mkdir(parents=True, exist_ok=True)
    for name in names or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        (script, *words), counts = BENCHMARKS[name]
        environment = os.environ | _ONE_THREAD | (TCP if name == "tcp" else {})
        for ranks in counts:
            launcher = ["mpirun", "-n", str(ranks)] if ranks else []
            command = [*launcher, sys.executable, str(Path(__file__).with_name(script)), *words]
            if subprocess.run(command, env=environment).returncode:
                raise SystemExit(f"The benchmark {name} failed.")


if __name__ == "__main__":
    main(sys.argv[1:])
