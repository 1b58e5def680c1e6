import shutil
import sys
from pathlib import Path

from letkf_workflow.planning import load_plan

ROOT = Path(__file__).parents[2]


def test_the_longest_chain_of_work_starts_first(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("LETKF_STUDIES", "")
    shutil.copytree(ROOT / "config/studies/shared", tmp_path / "shared")
    shutil.copy(ROOT / "config/studies/weight_interpolation.yaml", tmp_path)
    plan = load_plan(ROOT, {"studies": str(tmp_path), "scale": "paper"})
    stores = plan.studies["weight_interpolation"].stores
    # In cycles of an ensemble: 240 of letkf and 3 × 200 of increments that wait for it, and
    # 3 × 240 of weights.
    order = ["var3d.nature", "var3d", "letkf", "weights", "increments", "strong_var3d"]
    priorities = [plan.priority(*stores[name].split("/")) for name in order]
    assert priorities == sorted(set(priorities), reverse=True)
