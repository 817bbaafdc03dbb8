# parkdv's libraries from conda-forge, for a machine with no root, no compiler and no MPI.
# `make setup-conda` builds .venv from this file; docs/installing.md has the details.
# The lower bounds are those of pyproject.toml.
name: parkdv
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10
  - openmpi
  - h5py >=3.8 mpi_openmpi*
  - matplotlib-base>=3.6
  - mpi4py>=3.1.4
  - mpi4py-fft>=2.0.6
  - numba>=0.59
  - numpy>=1.24
  - openpyxl>=3.1
  - scipy>=1.11
  - pip
  - setuptools>=68
