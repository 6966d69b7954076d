import shutil

import pytest

from tests.support import ROOT


@pytest.fixture
def recipes(tmp_path):
    """A copy of `grammars/`, to edit."""
    return shutil.copytree(ROOT / "grammars", tmp_path / "grammars")


@pytest.fixture
def edit():
    def edit(path, old, new):
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, 1))

    return edit
