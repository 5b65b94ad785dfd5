#!/usr/bin/env bash
# Run the study of networks and draw its figures:   bash configs/study-networks.sh [FOLDER]
set -euo pipefail
configs=$(dirname "$0")
folder=${1:-figures}
PATH=$PATH:$configs/../.venv/bin

draw() {
    hybridsim run "$configs/study-$1.yaml" -o "$folder/study-$1.h5"
    hybridsim plot "$folder/study-$1.h5" -o "$folder/study-$1.png" "${@:2}"
}
draw degree --kind rates
draw noise --kind rates
draw sister --kind series --window 0 40
