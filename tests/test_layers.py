"""Each layer imports only from those before it, and the serial side never needs MPI."""

import ast

from support.launch import ROOT, python

LAYERS = ["runtime", "options", "theory", "dm", "viewer", "initial", "problems", "ts"]
LAYERS += ["adapt", "simulation", "postprocess"]
LAYERS += ["job", "api", "doctor", "paper", "cli", "__main__"]
ALLOWED = {
    "viewer": {"runtime", "options", "dm"},
    "postprocess": {"runtime", "options", "theory", "dm", "viewer", "initial"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def modules():
    for path in (ROOT / "parkdv").rglob("*.py"):
        if (layer := path.relative_to(ROOT / "parkdv").parts[0].removesuffix(".py")) != "__init__":
            yield layer, path
    yield from (("postprocess", path) for path in (ROOT / "postprocess").rglob("*.py"))


def test_imports_follow_the_layers():
    seen = set()
    for layer, path in modules():
        allowed = ALLOWED.get(layer, set(LAYERS[: LAYERS.index(layer)])) | {layer, "__version__"}
        for name in imports(path):
            if name.startswith("parkdv."):
                assert name.split(".")[1] in allowed, f"{path} imports {name}"
                seen.add((layer, name.split(".")[1]))
    assert ("ts", "dm") in seen


def test_theory_needs_only_numpy_and_scipy_and_reading_needs_no_mpi():
    code = """
import sys, parkdv
def loaded():
    return {name.partition(".")[0] for name in sys.modules}
parkdv.theory.phi(0.0)
assert not loaded() & {"mpi4py", "numba", "h5py", "matplotlib"}
parkdv.open_run
assert not loaded() & {"numba", "mpi4py_fft"}
assert "mpi4py.MPI" not in sys.modules or not sys.modules["mpi4py.MPI"].Is_initialized()
"""
    python("-c", code)
