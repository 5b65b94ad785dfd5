"""Flat rows as an aligned table, CSV or strict JSON."""

import csv
import itertools
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TextIO

from hybridsim.analysis.rows import Row, bounded
from hybridsim.errors import InputError

# How the table rounds what was measured. CSV and JSON keep every digit.
_ROUNDING = {
    name: form
    for form, names in {
        ".0f": "exposure",
        ".3e": "rate lifetime lifetime_10 lifetime_90 share occupancy ci_low ci_high changed_rate "
        "rate_10 rate_50 rate_90 rate_50_low rate_50_high never_flickered std_r_theta "
        "between_replicas amplitude "
        "amplitude_low amplitude_high escape_rate escape_rate_10 escape_rate_90 escape_rate_pooled "
        "total_rate total_low total_high ignition_bound",
        ".4f": "K_0 K_x_1 K_x_2 K_x_3 K_x_fast K_x_low K_x_high eta_star r_x_stable mean_r_theta "
        "mean_r_x "
        "margin exponent exponent_low exponent_high r_x_10 r_x_50 r_x_90 r_theta_10 r_theta_50 "
        "r_theta_90 k_10 k_50 k_90 lowest_x_10 lowest_x_50 lowest_x_90",
        ".4g": "age_start age_end min_dwell mean_dwell dwell_low dwell_high c c_low c_high "
        "deviance escape_exponent",
        ".3g": "share_in_state expected_exits fewest_expected_exits core_hours "
        "longest_replica_seconds",
        ".1f": "disk_MB disk_MB_at_most memory_MB_per_thread",
        ".2g": "p_value error_ratio",
        "+.1%": "shift shift_low shift_high",
        ".1%": "error_bar",
    }.items()
    for name in names.split()
}


class Style(NamedTuple):
    """How the user wants rows to be printed."""

    format: str
    columns: Sequence[str] = ()  # all, if none is named
    exact: Sequence[str] = ()  # columns that the table gives to six digits, whatever their names


def show(rows: Iterable[Row], style: Style, if_empty: str = "", header: Sequence[str] = ()) -> None:
    """Print rows as they come. If there are none, a CSV still has its `header`."""
    first = next(rows := iter(rows), None)
    header = header if first is None else list(first)
    if unknown := [name for name in style.columns if name not in header]:
        raise InputError(f"There is no column {unknown[0]!r}. Choose from: {', '.join(header)}.")
    rows = itertools.chain([] if first is None else [first], rows)
    if style.columns:
        header = list(dict.fromkeys(style.columns))
        rows = ({name: row[name] for name in header} for row in rows)
    if style.exact and style.format == "table":
        rows = (
            row | {n: f"{row[n]:.6g}" for n in style.exact if row.get(n) is not None}
            for row in rows
        )
    # In a terminal, the rows would run into the bar that shows how far they have come.
    WRITERS[style.format](header, list(rows) if sys.stdout.isatty() else rows, sys.stdout)
    if first is None and if_empty:
        print(f"note: {if_empty}", file=sys.stderr)


def _write_table(header: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    names = sorted(header, key="note".__eq__)  # Sentences read better last, and from the left.
    widths, lines = list(map(len, names)), ["\0".join(names)]
    for row in rows:
        cells = [cell(name, row[name]) for name in names]
        widths = list(map(max, widths, map(len, cells)))
        lines.append("\0".join(cells))  # One text takes far less memory than many.
    if names[-1:] == ["note"]:
        widths[-1] = 0
    for line in lines if lines[1:] else ():
        print("  ".join(map(str.rjust, line.split("\0"), widths)), file=out)


def _write_csv(header: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([header] if header else [])
    writer.writerows([_inert(row[name]) for name in header] for row in rows)


def _inert(value: Any) -> Any:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if formula else value


def _write_json(header: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    out.write("[\n")
    for i, row in enumerate(rows):
        # Strict JSON has no infinity, which N and tau can be.
        strict = {k: "inf" if v == math.inf else bounded(v) for k, v in row.items()}
        out.write(",\n" * bool(i) + json.dumps(strict, allow_nan=False))
    out.write("\n]\n")


def cell(name: str, value: Any) -> str:
    """Write one value as the aligned table shows it in the column `name`."""
    if value is None:
        return "-"
    if name == "exposure" and value >= 1e9:
        return f"{value:.3e}"
    return format(value, _ROUNDING.get(name, ".10g")) if isinstance(value, float) else str(value)


WRITERS = {"table": _write_table, "csv": _write_csv, "json": _write_json}
