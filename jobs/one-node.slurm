#!/bin/bash
# Run a whole sweep on one node:   sbatch jobs/one-node.slurm sweep.yaml out.h5
# If the job hits its time limit, submit it again: it goes on from the saved work.
# For job arrays, `hybridsim submit` fills in the templates beside this file.
#SBATCH --job-name=hybridsim
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=4G
#SBATCH --time=04:00:00
set -euo pipefail

config=${1:?give the config file}
output=${2:?give the output file}
exec hybridsim run "$config" -o "$output" --threads "${SLURM_CPUS_PER_TASK:-1}"
