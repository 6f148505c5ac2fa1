#!/bin/bash
#SBATCH --job-name=pine --ntasks=2 --time=1:00:00
# Runs a config with a worker for each task. Submit it from a shell in which PINE's environment is active:
#   sbatch --nodes=4 --ntasks=4 --cpus-per-task=16 slurm.sh config.yaml output=results.jsonl
# Submitted again, it continues the batch from that output.
set -euo pipefail

# The launcher takes the hosts from the allocation.
mpiexec -n "$SLURM_NTASKS" pine-run "$@" --resume
