"""`parkdv post` and `python postprocess/NAME.py` as a user runs them, on real runs."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image
from support.launch import ROOT, environment, python, python_command
from support.launch import parkdv as command

import parkdv
from parkdv.postprocess import main
from parkdv.postprocess.command import SCRIPTS
from parkdv.runtime.errors import InputError

ODD_NAME = "_my $run$ <1>"
KEYS = {
    "c": {"slope", "moment", "peak", "phi_moment", "exact"},
    "phi": {"x", "phi", "moments"},
    "core": {"theta", "J", "t95", "t99"},
    "tail": {"shelf", "error"},
    "constraints": {"int_FJ", "int_J", "int_thetaJ", "errors"},
    "decay": {"time", "amplitude", "position", "leading_order", "m1", "m2"},
    "field": {"time", "x", "values"},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A j run whose tail wraps round its box, and a bkdv run with six checkpoints."""
    root = tmp_path_factory.mktemp("post")
    parkdv.solve("j", o=root / "j", dm_bounds=(-200, 30), dm_size=2048, ts_max_time=3, quiet=True)
    parkdv.solve("bkdv", o=root / ODD_NAME, ts_max_time=5, output_interval=1, quiet=True)
    return {name: str(root / (ODD_NAME if name in ("decay", "field") else "j")) for name in KEYS}


@pytest.mark.parametrize("name", KEYS)
def test_each_script_writes_json_csv_and_a_figure(name, runs, tmp_path, capsys):
    csv, png = tmp_path / "a.csv", tmp_path / "a.png"
    assert main([name, runs[name], "--json", "-csv", str(csv), f"--plot={png}"]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out, parse_constant=pytest.fail)
    assert KEYS[name] <= found.keys()
    wraps = runs[name].endswith("j")
    assert ("wrap" in "".join(found["warnings"])) == ("wrap" in printed.err) == wraps
    table = np.genfromtxt(csv, delimiter=",", names=True)
    shared = set(table.dtype.names) & found.keys()
    assert shared
    for key in shared:
        last = found[key]
        while isinstance(last, list):
            last = last[-1]
        assert table[key].flat[-1] == last
    with Image.open(png) as image:
        assert image.width == 1800 and np.asarray(image.convert("L")).std() > 10


def test_no_script_imports_mpi4py(runs, tmp_path):
    program = (
        "import json, sys\n"
        "from parkdv.cli import main\n"
        "for name, run in json.loads(sys.argv[1]).items():\n"
        "    assert main(['post', name, run]) == 0\n"
        "assert main(['post', 'c', json.loads(sys.argv[1])['c'], '-plot', 'c.svg']) == 0\n"
        "assert not [name for name in sys.modules if 'mpi4py' in name]\n"
    )
    python("-c", program, json.dumps(runs), cwd=tmp_path)


def test_a_script_runs_by_its_path_and_refuses_without_a_traceback(runs):
    done = python(ROOT / "postprocess" / "core.py", runs["core"], env={"PYTHONIOENCODING": "ascii"})
    assert "95%" in done.stdout
    done = python(ROOT / "postprocess" / "c.py", runs["decay"], status=2)
    assert "parkdv j" in done.stderr and "Traceback" not in done.stderr


def test_only_scripts_stand_at_the_top_of_the_folder():
    top = {path.stem for path in (ROOT / "postprocess").glob("*.py")}
    assert top == {*SCRIPTS, "predictions", "__init__"}
    assert "0.5333333333" in python(ROOT / "postprocess" / "predictions.py").stdout


def test_a_locale_without_greek_changes_no_number(runs):
    for words in ("post", "decay", runs["decay"]), ("theory",), ("post", "-help"):
        plain, narrow = (command(*words, env={"PYTHONIOENCODING": e}) for e in ("utf-8", "ascii"))
        assert "ε" in plain.stdout
        assert narrow.stdout == plain.stdout.encode("ascii", "replace").decode()


def test_output_to_a_full_disk_is_an_error_with_no_traceback(runs):
    with open("/dev/full", "w") as full:
        words = python_command("-m", "parkdv", "post", "decay", runs["decay"], "-json")
        done = subprocess.run(words, env=environment(), stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1
    assert b"disk is full" in done.stderr and done.stderr.count(b"\n") == 1


def test_an_animation_has_a_frame_for_each_checkpoint(runs, tmp_path):
    main(["field", runs["field"], "-plot", str(tmp_path / "a.gif"), "-window", "-10,25"])
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 6
    with pytest.raises(InputError, match="-output_interval"):
        main(["field", runs["field"], "-time", "5", "-plot", str(tmp_path / "b.gif")])
    assert [path.name for path in tmp_path.iterdir()] == ["a.gif"]


def test_output_cannot_replace_a_runs_file_even_through_a_link(runs, tmp_path):
    run = shutil.copytree(runs["c"], tmp_path / "run")
    before = {path: path.read_bytes() for path in run.iterdir()}
    (tmp_path / "link.csv").symlink_to(run / "history.h5")
    for target in run / "checkpoint-000001.h5", tmp_path / "link.csv":
        with pytest.raises(InputError, match="a run's own files"):
            main(["core", str(run), "-csv", str(target)])
    assert before == {path: path.read_bytes() for path in run.iterdir()}


def test_a_damaged_checkpoint_gets_a_remedy_and_no_number(runs, tmp_path):
    run = shutil.copytree(runs["c"], tmp_path / "run")
    last = run / "checkpoint-000001.h5"
    last.write_bytes(last.read_bytes()[:3000])
    done = command("post", "c", run, "-json", status=2)
    assert "checkpoint-000001.h5" in done.stderr and "parkdv resume" in done.stderr
    assert not done.stdout


def test_an_unfinished_run_is_analysed_with_a_warning(tmp_path, capsys):
    parkdv.solve("bkdv", o=tmp_path / "run", ts_max_steps=40, quiet=True)
    assert main(["decay", str(tmp_path / "run")]) == 0
    printed = capsys.readouterr()
    assert "parkdv resume" in printed.err and "M2" in printed.out
