"""What the tests share: independent references, seeded generators and oracles."""

import importlib.util
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DEMO = ROOT / "wfst" / "languages" / "pt" / "demo"


def tool(name):
    """Import a script of `tools/`."""
    spec = importlib.util.spec_from_file_location(name, ROOT / f"tools/{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module
