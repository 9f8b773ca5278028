"""The example notebook, and progress, in a real Jupyter kernel."""

import base64

import nbformat
import pytest
from nbclient import NotebookClient
from package_support import CAR, chassis, needs_pipes
from support import FIXTURES, ROOT, candump

EXAMPLE = ROOT / "docs" / "example.ipynb"


def execute(notebook, directory):
    client = NotebookClient(notebook, timeout=120, resources={"metadata": {"path": directory}})
    return client.execute()


def test_the_example_is_kept_without_outputs():
    notebook = nbformat.read(EXAMPLE, as_version=4)
    nbformat.validate(notebook)
    assert [cell for cell in notebook.cells if cell.get("outputs") or cell.get("execution_count")] == []


def test_the_example_plots_speed_against_unwrapped_distance(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "fixtures").symlink_to(FIXTURES)
    notebook = nbformat.read(EXAMPLE, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(*np.nanmax(axes.lines[0].get_xydata(), axis=0))"))
    notebook.cells[-1].source = "import numpy as np\n" + notebook.cells[-1].source
    *outputs, peaks = (
        out for cell in execute(notebook, tmp_path / "docs").cells for out in cell.get("outputs", [])
    )
    assert list(map(float, peaks.text.split())) == pytest.approx([6570, 108], abs=1)
    assert [output for output in outputs if output.output_type == "stream"] == []
    assert "correvit-s" in outputs[0].data["text/html"]
    (picture,) = (output.data["image/png"] for output in outputs if "image/png" in output.data)
    assert base64.b64decode(picture).startswith(b"\x89PNG")


@needs_pipes
def test_long_work_shows_a_bar_that_is_gone_afterwards(tmp_path):
    code = f"""
import os, threading, canmill

os.mkfifo("live.log")
shown, drawn = [], threading.Event()

def note(message):
    shown.append(message["content"]["data"]["text/html"])
    drawn.set()
    return message

def feed():
    with open("live.log", "w") as pipe:
        drawn.wait(60)
        pipe.write({candump([chassis(0, 7)])!r})

get_ipython().display_pub.register_hook(note)
threading.Thread(target=feed).start()
canmill.decode("live.log", dbc={str(CAR)!r})
print(shown[0])
"""
    (cell,) = execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path).cells
    bar, first = cell.outputs
    assert first.text.startswith("decoding <progress")
    assert bar.data["text/html"] == ""
