"""List the user's files that a build was made from, so that no later output replaces one."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from wfst.errors import InputError
from wfst.files.inputs import was_read
from wfst.files.reading import Source
from wfst.recipe.stages import Scores, Stage, StageOutput, files_of, with_inputs

_SCP_LINE = re.compile(r"[^ \t]+[ \t]+([^\[].*?)(?::\d+)?")


def source_files(paths: Iterable[Path], stages: Iterable[Stage]) -> Iterator[Path]:
    """Yield the files at the recipe's `paths`, and those that its Kaldi script files point to."""
    for path in paths:
        yield from files_of(path)
    inputs: set[Path | StageOutput | Scores] = set()
    with_inputs([stage.arguments for stage in stages], inputs.add)
    for source in inputs:
        if isinstance(source, Path):  # A model's files may lie below the path that names it.
            yield from files_of(source)
        elif isinstance(source, Scores) and source.path.is_file():
            yield from _scp_targets(source.path)


def _scp_targets(path: Path) -> Iterator[Path]:
    """Yield the files that an scp names and this run has read. Other kinds of scores name none."""
    names = set()
    with contextlib.suppress(InputError), Source(path) as source:
        for _, line in source.lines():
            if not (row := _SCP_LINE.fullmatch(line)):
                break
            names.add(Path(row[1]))
    for name in names:
        yield from filter(was_read, (name, path.parent / name, path.parent / name.name))
