import re
import subprocess
import sys

from tests.support import ROOT


def test_a_short_run_finds_only_clear_errors(tmp_path):
    command = [sys.executable, ROOT / "tools/fuzz_readers.py", tmp_path, "--cases", "300"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    counts = [int(count) for count in re.findall(r"(\d+) (?:accepted|refused)", result.stdout)]
    assert len(counts) == 38 and min(counts[:20]) > 10
