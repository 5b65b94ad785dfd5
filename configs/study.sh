#!/usr/bin/env bash
# Run the study and draw its figures:   bash configs/study.sh [FOLDER]
set -euo pipefail
configs=$(dirname "$0")
folder=${1:-figures}
# The README installs into .venv without activating it.
PATH=$PATH:$configs/../.venv/bin

for part in fluctuations size map lags; do
    hybridsim run "$configs/study-$part.yaml" -o "$folder/study-$part.h5"
done

plot() { hybridsim plot "$folder/study-$1.h5" -o "$folder/study-$1.png" "${@:2}"; }
plot fluctuations --kind fluctuations
plot size --kind rates --min-N 200
plot map --kind map
plot lags --kind rates --point={0..53} --point={108..161}  # those that start in S-On
python3 "$configs/study_returns.py" "$folder/study-lags.h5"
