"""The manual's notebooks run in a Jupyter kernel, and find what their text says they do."""

import json
from ast import literal_eval
from pathlib import Path

import pytest
from pytest import approx

FOLDER = Path(__file__).parents[2] / "docs" / "notebooks"


def run(name, expression, folder):
    """The value of an expression after the notebook's last cell. It must be fit for JSON."""
    # These come with the docs extra, which the quick tests do without.
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell(f"import json\njson.dumps({expression})"))
    NotebookClient(notebook, timeout=300).execute(cwd=folder)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("application/vnd.plotly.v1+json" in output.get("data", ()) for output in outputs)
    return json.loads(literal_eval(outputs[-1].data["text/plain"]))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs_and_says_that_it_is_synthetic(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert [cell for cell in cells if cell.get("outputs") or cell.get("execution_count")] == []
    assert "synthetic" in "".join(cells[0]["source"])


@pytest.mark.slow
def test_the_estimate_matches_the_gates_and_gives_nearly_the_true_loads(tmp_path):
    found = """[
        counted.groupby("station")[["entries", "exits"]].sum().to_dict(),
        estimate.demand.to_frame().groupby("origin")["passengers"].sum().to_dict(),
        estimate.demand.to_frame().groupby("destination")["passengers"].sum().to_dict(),
        wape,
    ]"""
    gates, origins, destinations, wape = run("gates-to-loads", found, tmp_path)
    assert sum(origins.values()) == approx(30_000, rel=0.001)
    assert origins == approx(gates["entries"], rel=0.001)
    assert destinations == approx(gates["exits"], rel=0.01)
    assert 0 < wape < 0.12


@pytest.mark.slow
def test_the_optimiser_gains_more_than_the_added_trains_and_costs_nothing(tmp_path):
    table, conflicts = run("better-timetable", "[table.to_dict(), len(conflicts)]", tmp_path)
    baseline, edited, optimized = table.values()
    for minutes in ("Mean wait, min", "Generalised journey time, min"):
        assert optimized[minutes] < edited[minutes] < baseline[minutes]
    assert optimized["Mean wait, min"] < 0.9 * baseline["Mean wait, min"]
    for cost in ("Train-hours", "Vehicles"):
        assert optimized[cost] <= baseline[cost] < edited[cost]
    assert conflicts == 0
