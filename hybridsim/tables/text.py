"""Flat rows as an aligned table, CSV or strict JSON."""

import csv
import json
import math
import sys
from collections.abc import Sequence
from typing import Any, TextIO

from hybridsim.tables.rows import Row, bounded

# How the table rounds what was measured. CSV and JSON keep every digit.
_ROUNDING = {
    name: form
    for form, names in {
        ".0f": "exposure",
        ".3e": "rate share occupancy ci_low ci_high changed_rate rate_10 rate_50 rate_90 "
        "rate_50_low rate_50_high never_flickered std_r_theta between_replicas amplitude "
        "amplitude_low amplitude_high",
        ".4f": "K_0 K_x_1 K_x_2 K_x_3 K_x_fast eta_star r_x_stable mean_r_theta mean_r_x "
        "exponent exponent_low exponent_high",
        ".4g": "age_start age_end min_dwell mean_dwell dwell_low dwell_high c c_low c_high "
        "deviance",
        ".3g": "expected_exits fewest_expected_exits core_hours longest_replica_seconds",
        ".1f": "disk_MB disk_MB_at_most memory_MB_per_thread",
        ".2g": "p_value error_ratio",
        "+.1%": "shift shift_low shift_high",
        ".1%": "error_bar",
    }.items()
    for name in names.split()
}


def show(rows: list[Row], style: str, if_empty: str = "", header: Sequence[str] = ()) -> None:
    """Print rows on standard output. If there are none, a CSV still has its `header`."""
    if not rows and style == "csv" and header:
        csv.writer(sys.stdout, lineterminator="\n").writerow(header)
    WRITERS[style](rows, sys.stdout)
    if not rows and if_empty:
        print(f"note: {if_empty}", file=sys.stderr)


def write_table(rows: list[Row], out: TextIO) -> None:
    if not rows:
        return
    lines = [list(rows[0]), *([cell(name, value) for name, value in row.items()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if lines[0][-1] == "note":  # Sentences read better from the left.
        widths[-1] = 0
    for line in lines:
        print(*map(str.rjust, line, widths), sep="  ", file=out)


def write_csv(rows: list[Row], out: TextIO) -> None:
    if not rows:
        return
    writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in row.items()} for row in rows)


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if formula else value


def write_json(rows: list[Row], out: TextIO) -> None:
    # Strict JSON has no infinity, which N and tau can be.
    strict = ({k: "inf" if v == math.inf else bounded(v) for k, v in row.items()} for row in rows)
    lines = ",\n".join(json.dumps(row, allow_nan=False) for row in strict)
    print(f"[\n{lines}\n]", file=out)


def cell(name: str, value: Any) -> str:
    if value is None:
        return "-"
    return format(value, _ROUNDING.get(name, ".10g")) if isinstance(value, float) else str(value)


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}
