# shellcheck shell=bash disable=SC2034  # The other scripts read what is set here.
# Everything that depends on your cluster. Edit this file, or put the lines that you would change
# in a file of your own and export PARKDV_SITE=/path/to/it.

# jobs/submit gives these to sbatch: the first to every job, and the others by the kind of job.
# They override the scripts' #SBATCH lines. A parallel job that is given no size has 2 ranks.
all_jobs=(--export=ALL) # add --account=… --partition=…
parallel_jobs=()        # such as --nodes=2 --ntasks-per-node=64 --time=48:00:00
serial_jobs=()          # such as --partition=serial --mem=8G

# How to start the ranks: this, or launcher=(mpirun). `srun --mpi=list` shows what srun offers.
# The ranks do not exit at the same instant, and one that was killed for being last would turn a
# clean stop into a failure. --wait still ends a job in which a rank has died.
launcher=(srun --mpi=pmix --kill-on-bad-exit=0 --wait=60)

# A run is requeued only if the attempt covered this fraction of its end time, so none can loop.
least_progress=0.001

# The virtual environment that holds parkdv.
venv=$PARKDV_JOBS/../.venv

# Load the modules that were loaded for `make setup`.
load_modules() {
    : # module load gcc openmpi hdf5 fftw python
}
