"""Reading a million edges: python benchmarks/graph_files.py FOLDER [OTHER CHECKOUT].

With another checkout, both read each file by turns, and must find the same matrix.
"""

import subprocess
import sys
from pathlib import Path

import networkx
import numpy as np
import pandas
from scipy import io, sparse

NODES, EDGES, ROUNDS = 50_000, 10**6, 3
READ = """
import sys, time, networkx, scipy.io, hybridsim
hybridsim.read_config({})
start = time.process_time()
config = hybridsim.read_config({"model": {"network": {"oscillators": {"file": sys.argv[1]}}}})
print(time.process_time() - start, *(own.digest for own in config.graphs.values()))
"""


def write_files(folder: Path) -> list[Path]:
    """The formats that are no table get a tenth of the edges."""
    random = np.random.default_rng(1)
    source, target = np.divmod(random.choice(NODES**2, EDGES, replace=False), NODES)
    edges = pandas.DataFrame({"source": source, "target": target, "weight": random.random(EDGES)})
    matrix = sparse.coo_array((edges["weight"], (target, source)))
    named = edges.assign(**{end: "g" + edges[end].astype(str) for end in ("source", "target")})
    graph = networkx.from_pandas_edgelist(
        named[::10], edge_attr=True, create_using=networkx.DiGraph
    )
    writers = {
        "numbers.txt": lambda path: edges.to_csv(path, sep=" ", header=False, index=False),
        "numbers.csv": lambda path: edges.to_csv(path, index=False),
        "commas.csv": lambda path: edges.to_csv(path, sep=";", decimal=",", index=False),
        "names.csv": lambda path: named.to_csv(path, index=False),
        "matrix.mtx": lambda path: io.mmwrite(path, matrix),
        "matrix.npz": lambda path: sparse.save_npz(path, matrix.tocsr()),
        "tenth.gml": lambda path: networkx.write_gml(graph, path),
        "tenth.graphml": lambda path: networkx.write_graphml(graph, path),
        "tenth.edgelist": lambda path: networkx.write_edgelist(graph, path),
    }
    for name, write in writers.items():
        if not (folder / name).exists():
            write(folder / name)
    return [folder / name for name in writers]


def timed(checkout: Path, path: Path) -> tuple[float, str]:
    command = [sys.executable, "-W", "ignore", "-c", READ, path]
    seconds, digest = subprocess.check_output(command, cwd=checkout, text=True).split()
    return float(seconds), digest


if __name__ == "__main__":
    (folder := Path(sys.argv[1]).absolute()).mkdir(exist_ok=True)
    checkouts = [Path(__file__).parent.parent, *map(Path, sys.argv[2:3])]
    print("| file | seconds | those of the other | ratio |")
    for path in write_files(folder):
        rounds = [[timed(checkout, path) for checkout in checkouts] for _ in range(ROUNDS)]
        if len({digest for own in rounds for _, digest in own}) > 1:
            sys.exit(f"The checkouts read {path.name} differently.")
        least = [min(seconds for seconds, _ in own) for own in zip(*rounds, strict=True)]
        print(f"| {path.name} | {least[0]:.2f} | {least[-1]:.2f} | {least[0] / least[-1]:.2f} |")
