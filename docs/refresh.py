"""Write real output into the tutorial, the recipes and the notebooks: `python docs/refresh.py`.

In the two pages, a YAML block that begins with `# NAME.yaml` is saved under that name. In a console
block, each line that begins with `$ ` is run, and all else is its output.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"```(yaml|console)\n(.*?)```", re.S)
_PROGRESS = re.compile(
    r"^(Compiling |Choosing |Running |Shard |\S+ is complete|.*: \d+ % done, ).*\n", re.M
)


def rerun(page: str, folder: Path) -> str:
    """The page, with the output that its commands give today in `folder`."""
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def output(command: str) -> str:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run(command, shell=True, cwd=folder, env=os.environ | path, **streams)
        if done.returncode:
            raise RuntimeError(f"{command}\n{done.stdout}")
        return _PROGRESS.sub("", done.stdout)

    def renewed(block: re.Match[str]) -> str:
        language, text = block.groups()
        if language == "yaml":
            (folder / text.split()[1]).write_text(text, "utf-8")
            return block[0]
        commands = re.findall(r"^\$ (.*)", text, re.M)
        return (
            f"```console\n{''.join(f'$ {line}{os.linesep}{output(line)}' for line in commands)}```"
        )

    return _BLOCK.sub(renewed, page)


def refresh_page(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        page.write_text(rerun(page.read_text("utf-8"), Path(folder)), "utf-8")
        for figure in Path(folder).glob("*.png"):
            shutil.copy(figure, DOCS / "figures" / f"{page.stem}-{figure.name}")


def refresh_notebook(path: Path) -> None:
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, folder, record_timing=False, store_widget_state=False)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in ("tutorial", "recipes"):
        refresh_page(DOCS / f"{name}.md")
    for notebook in DOCS.glob("notebooks/*.ipynb"):
        refresh_notebook(notebook)
