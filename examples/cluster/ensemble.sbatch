#!/bin/bash
# Calibrate a mesh, then run a model file, on 8 nodes:  sbatch ensemble.sbatch cell.msh model.py
# Give the run a seed and an output=, and a job that is requeued resumes where it stopped.
#SBATCH --job-name=urdme-rates
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=32
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

# Activate the environment that has your site's DOLFINx, its MPI and urdme-rates before sbatch.
export URDME_RATES_THREADS="$SLURM_CPUS_PER_TASK"
export URDME_RATES_CACHE="$SLURM_SUBMIT_DIR/urdme-rates-cache" # all nodes must see it
export NUMBA_CACHE_DIR="$URDME_RATES_CACHE/numba"

# One process fills the cache, so that the others need not wait for it.
srun --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    urdme-rates calibrate "$1" -o table.h5
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" urdme-rates run "$2" --rates local
