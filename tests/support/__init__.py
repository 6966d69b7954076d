"""What the tests share: independent references, seeded generators and oracles."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DEMO = ROOT / "wfst" / "languages" / "pt" / "demo"
