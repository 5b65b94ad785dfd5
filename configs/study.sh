#!/usr/bin/env bash
# Run the study, write its tables and draw its figures:   bash configs/study.sh [FOLDER]
set -euo pipefail
configs=$(dirname "$0")
folder=${1:-figures}
# The README installs into .venv without activating it.
PATH=$configs/../.venv/bin:$PATH

for part in fluctuations map lags returns draws margin size lifetimes size-noise size-graphs \
    thresholds pulse-up pulse-down; do
    hybridsim run "$configs/study-$part.yaml" -o "$folder/study-$part.h5"
done

table() { hybridsim "$3" "$folder/study-$2.h5" "${@:4}" --format csv >"$folder/study-$1.csv"; }
flickering=(--between S-On S-P)
table size size rates "${flickering[@]}"
table lifetimes lifetimes lifetimes
table lifetimes-fits lifetimes scaling --min-N 800
table size-noise size-noise rates "${flickering[@]}"
table size-noise-fits size-noise scaling
table size-graphs size-graphs disorder
table margin margin lifetimes
table draws draws rates "${flickering[@]}" --first-exits
table draws-spread draws disorder
table lags lags rates "${flickering[@]}" --first-exits
table returns returns lifetimes
table map map rates "${flickering[@]}" --columns K_x,eta,from,count,rate
table fluctuations fluctuations fluctuations
table thresholds thresholds lifetimes --columns state,eta_offsets.width,K_x,lifetime,ci_low,ci_high
table thresholds-equal thresholds lifetimes --equal K_x
pulse=schedule.K_x.pulse
for way in up down; do
    table "pulse-$way" "pulse-$way" basins --columns state,share,$pulse.size,$pulse.length
done
python3 "$configs/study_figures.py" "$folder" "$folder"
