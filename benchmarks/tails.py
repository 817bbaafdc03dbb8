"""Long tails as whole commands: with the window and without, against the closed forms."""

import shutil

import numpy as np
from harness import OUTPUT, measured_command, say, verdict

import parkdv
from parkdv import theory

RUN = OUTPUT / "run"
_SAMPLES = 3000


def timed(command: str, ranks: int = 1) -> float:
    output, elapsed, peak = measured_command(*command.split(), "-o", RUN, "-overwrite", ranks=ranks)
    say(f"  parkdv {command}, on {ranks} rank(s): {elapsed:.1f} s, {peak / 2**20:.0f} MiB")
    for line in output.splitlines():
        if line.startswith(("t = ", "Of those")):
            say(f"    {line}")
    return elapsed


def check_soliton(eps: float) -> None:
    run = parkdv.open_run(RUN)
    field, history, end = run.at(run.times[-1]), run.history, run.times[-1]
    amplitude = theory.amplitude_m2(end, eps) + eps**2 * theory.second_order_amplitude(eps * end)
    verdict("Error of the crest's height", abs(history["amplitude"][-1] - amplitude), most=1e-5)
    position = theory.position_slow(end, eps)
    verdict("Error of its position", abs(history["position"][-1] - position), most=1e-5)
    x = np.linspace(field.bounds[0], position - 30, _SAMPLES)
    errors = np.abs(field(x) - theory.composite_eta(x, end, eps))
    # The closed form leaves out that the shelf moves the tail's front, by O(ε^(4/3)).
    is_front = (x > -end) & (x < 0.3 * end)
    verdict("Error of the tail and the shelf", errors[~is_front].max(), most=1e-6)
    say(f"  At the tail's front the closed form differs by {errors[is_front].max():.1e}")


def check_j(most: float) -> None:
    run = parkdv.open_run(RUN)
    field = run.at(run.times[-1])
    chosen = np.arange(len(field.x)) % (len(field.x) // _SAMPLES) == 0
    x, values = (each[chosen | (np.abs(field.x) < 20)] for each in (field.x, field.values))
    errors = np.abs(values - theory.exact_j(x, field.time))
    verdict("Error against the exact J, in the tail", errors[x < -20].max(), most=most)
    # The core magnifies round-off as t̃², so that 1e-15 in μ makes 3e-9 at t̃ = 1000.
    say(f"  In the core it is {errors[x >= -20].max():.1e}")


def main() -> None:
    timed("bkdv")  # this fills the caches
    command = "bkdv -eps 0.001 -ts_max_time 1000"
    whole = timed(f"{command} -ts_window off")
    true = parkdv.open_run(RUN).at(1000)
    say(f"  The window is {whole / timed(command):.1f} times as fast")
    check_soliton(0.001)
    is_tail = true.x < 2700
    difference = parkdv.open_run(RUN).at(1000)(true.x[is_tail], outside=0) - true.values[is_tail]
    verdict("Difference from whole steps, behind the wave", np.abs(difference).max(), most=1e-6)

    command = "bkdv -eps 0.0001 -ts_max_time 10000"
    verdict("Two ranks over one", timed(command) / timed(command, ranks=2), 1.4)
    check_soliton(0.0001)

    command = "j -ts_max_time 200"
    say(f"  The window is {timed(f'{command} -ts_window off') / timed(command):.1f} times as fast")
    timed("j -ts_max_time 600")
    check_j(1e-6)
    timed("j -ts_max_time 1000 -ts_rtol 1e-9")
    check_j(1e-9)
    shutil.rmtree(RUN)


if __name__ == "__main__":
    main()
