"""Serial scripts that compare runs with theory. docs/postprocessing.md describes each.

A script is a module with a function `analyse`, from runs to a `Result`, and a row in
`command.SCRIPTS`. None of them imports mpi4py. Their helpers are in the folders below.
"""

from parkdv.postprocess.command import main

__all__ = ["main"]
