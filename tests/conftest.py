"""Registers the checkout as `beb_planner`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

spec = importlib.util.spec_from_file_location(
    "beb_planner", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["beb_planner"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["beb_planner"])
