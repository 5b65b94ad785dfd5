#!/usr/bin/env bash
# Redraw the paper's Figs. 2 to 9:   bash configs/redraw.sh [FOLDER] [png|pdf|svg]
set -euo pipefail
configs=$(dirname "$0")
folder=${1:-figures}
format=${2:-png}
# The README installs into .venv without activating it.
PATH=$PATH:$configs/../.venv/bin

run() { hybridsim run "$configs/$1.yaml" -o "$folder/$1.h5" --overwrite; }
plot() { hybridsim plot "$folder/${1%[ab]}.h5" -o "$folder/$1.$format" "${@:2}"; }

for number in 2 3 4 5 6 7 8 9; do run "fig$number"; done
plot fig2
plot fig3 --kind branches --kind regions --kind eta-star
plot fig4
plot fig5
plot fig6
plot fig7a --kind overlay --point 24 --point 25 --point 26 --window 295 300
plot fig7b --kind branches
plot fig8 --kind overlay --window 176 178
plot fig9 --kind branches
