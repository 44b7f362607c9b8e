import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from stochastic.cli import app

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"


def upcross(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_record_describes_and_fits(tmp_path):
    time = 0.02 * np.arange(800)
    values = np.random.default_rng(0).normal(size=800) * time * np.exp(-time / 3)
    np.savetxt(tmp_path / "a.txt", values)
    result = upcross(
        "record", tmp_path / "a.txt", "--unit", "gal", "--dt", 0.02, "--period", 0, "--json"
    )
    data = json.loads(result.stdout)
    assert (data["npts"], data["dt"]) == (800, 0.02)
    assert data["pga"] == pytest.approx(abs(values).max() / 100)
    assert data["response_spectrum"]["pseudo_acceleration"] == [data["pga"]]
    assert data["fit"]["spectrum"]["intensity"] > 0
    assert data["fit"]["envelope"]["decay"] > 0


def test_a_record_too_short_to_fit_is_still_described(tmp_path):
    (tmp_path / "a.csv").write_text("time,[red] acc (g)\n0,0\n0.01,0.5\n0.02,0\n")
    result = upcross("record", tmp_path / "a.csv")
    assert result.exit_code == 0
    assert all(text in result.stdout for text in ("4.903", "Arias", "[red] acc"))
    assert "No motion was fitted" in result.stderr


def test_mesh_lists_cells_and_groups():
    data = json.loads(upcross("mesh", EXAMPLES / "canopy.inp", "--json").stdout)
    assert (data["nodes"], data["cells"]) == (13, {"quad": 4, "line": 4})
    assert data["groups"] == {"slab": 4, "columns": 4, "feet": 4, "centre": 1}


def test_solids_are_told_on_standard_error(tmp_path):
    nodes = "*Node\n1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,1\n"
    (tmp_path / "a.inp").write_text(nodes + "*Element,type=C3D4\n1,1,2,3,4\n")
    assert "No groups" in upcross("mesh", tmp_path / "a.inp").stdout
    result = upcross("mesh", tmp_path / "a.inp", "--json")
    assert json.loads(result.stdout)["cells"] == {"tetra": 1}
    assert "Solids are not supported" in result.stderr


@pytest.mark.parametrize(("command", "cause"), [("record", "--unit"), ("mesh", "no Gmsh")])
def test_bad_input_gives_status_2_and_no_output(tmp_path, command, cause):
    (tmp_path / "a").write_text("0.1\n0.2\n")
    result = upcross(command, tmp_path / "a", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
