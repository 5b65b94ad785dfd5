"""Which software, on which kind of processor, computed which replicas."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

UNKNOWN = "{}"
"""The software of replicas whose own is not known."""


class Origin(NamedTuple):
    software: str  # a JSON object
    point: int
    first: int
    stop: int


def origins_text(origins: Iterable[Origin]) -> str:
    """Write them as JSON. Neighbouring runs are joined, so units and shards leave no trace."""
    runs: dict[str, list[list[int]]] = defaultdict(list)
    for software, point, first, stop in sorted(origins):
        if (own := runs[software]) and own[-1][0] == point and first <= own[-1][2]:
            own[-1][2] = max(own[-1][2], stop)
        else:
            own.append([point, first, stop])
    return json.dumps([json.loads(software) | {"replicas": own} for software, own in runs.items()])


def load_origins_text(text: str | bytes) -> Iterator[Origin]:
    for found in json.loads(text):
        runs = found.pop("replicas")
        yield from (Origin(json.dumps(found), *run) for run in runs)


def by_software(origins: Iterable[Origin]) -> list[dict[str, Any]]:
    """Each software, with the number of `replicas` that it worked on."""
    counts: dict[str, int] = defaultdict(int)
    for software, _, first, stop in origins:
        counts[software] += stop - first
    return [json.loads(software) | {"replicas": count} for software, count in counts.items()]


def mixture(origins: Iterable[Origin]) -> str | None:
    """Say in what the software differs between replicas, or return None if in nothing."""
    found = by_software(origins)
    names = dict.fromkeys(name for software in found for name in software if name != "replicas")
    values = {name: sorted({str(each.get(name, "unknown")) for each in found}) for name in names}
    listed = [f"{name} {' and '.join(own)}" for name, own in values.items() if len(own) > 1]
    return "; ".join(listed) or None
