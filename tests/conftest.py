import collections
import json
import logging
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings
from numba.core import event

from tests.support import DEMO, ROOT, kernels
from tests.support.reference import read_arpa
from wfst.kernels.dispatch import Kernel

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("WFST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, and WFST_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture(autouse=True, scope="session")
def _dirty_memory():
    """Fresh memory is often zero, which hides a kernel's reading what nothing has written."""
    empty = np.empty

    def dirty(*arguments, **options):
        array = empty(*arguments, **options)
        if 0 < array.nbytes < 1 << 24 and not array.dtype.hasobject:
            array.ravel("K").view(np.uint8).fill(0x7B)
        return array

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np, "empty", dirty)
        yield


@pytest.fixture(autouse=True, scope="module")
def _kernels_both_ways():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "__call__", kernels.checked_call(collections.Counter()))
        with event.install_listener("numba:compile", listener := kernels.SinglePrecision()):
            yield
    assert not listener.lines, "Write np.float32 around these operations, or widen their operands."


@pytest.fixture(autouse=True)
def _plain_logger():
    """The command line configures the logger for its process. Undo that between tests."""
    yield
    logger = logging.getLogger("wfst")
    logger.handlers.clear()
    logger.setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("WFST_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the shared data folder is absent (set WFST_SHARED)")
    return folder


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder, and return its path."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def run():
    """Run the command line in this process. An exception other than an exit is raised."""
    from wfst.cli import main

    def run(*arguments, stdin=None):
        return CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)

    return run


@pytest.fixture
def command(run, tmp_path, monkeypatch):
    """Run a line in the test's folder, check its status, and return its result or its JSON."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        result = run(*(word.replace("DEMO", str(DEMO)) for word in line.split()))
        assert result.exit_code == status, result.output
        return json.loads(result.stdout) if "--json" in line else result

    return command


@pytest.fixture(scope="session")
def demo_lang():
    import wfst

    return wfst.compile_lang(
        wfst.read_lexicon(DEMO / "lexicon.txt"), wfst.read_grammar(DEMO / "grammar.arpa")
    )


@pytest.fixture
def lang_dir(demo_lang, tmp_path):
    demo_lang.write(tmp_path / "lang")
    return tmp_path / "lang"


@pytest.fixture(scope="session")
def pynini():
    return pytest.importorskip("pynini")


@pytest.fixture(scope="session")
def openfst_tools():
    if not shutil.which("fstinfo"):
        pytest.skip("OpenFst's command-line tools are not installed")


@pytest.fixture
def stored(tmp_path):
    """Write a model as ARPA, and return what the plain reference reader finds in the file."""
    import wfst

    def stored(model):
        wfst.write_grammar(model, tmp_path / "stored.arpa")
        return read_arpa(tmp_path / "stored.arpa")

    return stored
