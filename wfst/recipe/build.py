"""Run a recipe's stages, reusing those whose key is unchanged, and publish them all at once.

New stages gather in a hidden folder beside the output, which stays as it was until the last is
done. That folder is what the next run resumes from.
"""

import contextlib
import logging
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wfst.errors import InputError, WfstError
from wfst.files import StrPath
from wfst.files.writing import (
    atomic_folder,
    check_folder,
    check_outside,
    link_or_copy,
    locked_folder,
)
from wfst.progress import logger
from wfst.public import public
from wfst.recipe.plan import plan_stages
from wfst.recipe.reading import read_recipe
from wfst.recipe.sources import source_files
from wfst.recipe.stages import RECORD, Keys, Scores, Stage, StageOutput, output_digests, with_inputs
from wfst.report.build_manifest import BUILD, source_paths

Record = dict[str, Any]


@public
def build(recipe: StrPath, folder: StrPath) -> dict[str, Any]:
    r"""Build the grammars, graphs and results that a TOML recipe describes.

    Only the stages whose inputs or options have changed are run. After a failure or a kill, the
    next call goes on from the stages that were finished.

    Args:
        recipe: The recipe's file. Paths in it start at its folder.
        folder: The folder to write. It changes in one step, at the end.

    Returns:
        What `wfst build --json` prints. Under `stages`, each has its `facts`, `warnings` and
        `seconds`, and whether it was `rebuilt`.

    Raises:
        InputError: The recipe or one of its inputs cannot be used.
        LimitError: A stage would not fit in memory.
        OutputError: The folder is not ours to replace, holds an input, or cannot be written.
        DependencyError: A stage needs a package that is not installed.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("text.txt").write_text("go home\ngo\n")
        >>> recipe = "lexicon.graphemic = true\n[first]\ntext = 'text.txt'\norder = 1\n"
        >>> _ = Path("recipe.toml").write_text(recipe)
        >>> wfst.build("recipe.toml", "out")["stages"]["first-lang"]["rebuilt"]
        True
        >>> wfst.build("recipe.toml", "out")["stages"]["first-lang"]["rebuilt"]
        False
    """
    if str(folder) == "-":
        raise InputError("a build is a folder, so it cannot go to standard output.")
    read, target = read_recipe(recipe), Path(folder).resolve()
    stages, inputs = plan_stages(read), [Path(recipe)]
    check_folder(folder, BUILD.owned_files)
    with_inputs([read.top, read.tables], inputs.append)  # type: ignore[arg-type]
    check_outside(folder, inputs)
    with locked_folder(target.with_name(f".{target.name[:200]}.unfinished")) as pending:
        run = _Run(target, pending)
        for stage in stages:
            run.bring_up_to_date(stage)
        shown = ("seconds", "facts", "warnings")
        summary = {name: {key: r[key] for key in shown} for name, r in run.records.items()}
        sources = source_paths(source_files(inputs, stages), target)
        run.publish(folder, {"recipe": read.text, "sources": sources, "stages": summary})
        shutil.rmtree(pending, ignore_errors=True)
    built = {name: {"rebuilt": name in run.rebuilt, **record} for name, record in summary.items()}
    return {"output": str(folder), "stages": built}


class _Run:
    """One call of `build`: where each stage's files are, and which stages had to be run."""

    def __init__(self, target: Path, pending: Path) -> None:
        self._target, self._pending, self._keys = target, pending, Keys()
        self._places: dict[str, Path] = {}
        self.records: dict[str, Record] = {}
        self.rebuilt: set[str] = set()

    def bring_up_to_date(self, stage: Stage) -> None:
        """Reuse the stage from the output or from an unfinished run, or else run it."""
        key = self._keys.of(stage)
        for place in (self._target / stage.name, self._pending / stage.name):
            if record := _valid_record(place, key):
                logger.info("== %s is up to date", stage.name)
                break
        else:
            logger.info("== %s", stage.name)
            try:
                record = self._make(stage, key, place)
            except WfstError as error:
                raise type(error)(
                    f"in the stage {stage.name}: {self._published(str(error))}\n"
                    "Any earlier output is as it was, and the next run goes on from this stage."
                ) from None
        self._places[stage.name], self.records[stage.name] = place, record
        self._keys.made[stage.name] = record["files"]

    def _make(self, stage: Stage, key: str, place: Path) -> Record:
        shutil.rmtree(place, ignore_errors=True)
        started = time.perf_counter()
        with atomic_folder(place, lambda _: None) as new, _kept_warnings() as warnings:
            facts = stage.run(new, **with_inputs(stage.arguments, self._path))
            record = {
                "key": key,
                "seconds": round(time.perf_counter() - started, 3),
                "facts": facts,
                "warnings": list(dict.fromkeys(map(self._published, warnings))),
                "files": output_digests(new),
            }
            RECORD.write(new, record)
        self.rebuilt.add(stage.name)
        return RECORD.read(place)

    def _path(self, source: Path | StageOutput | Scores) -> Path:
        if isinstance(source, StageOutput):
            return self._places[source.stage] / source.file
        return source.path if isinstance(source, Scores) else source

    def _published(self, message: str) -> str:
        return message.replace(str(self._pending), self._target.name)

    def publish(self, folder: StrPath, content: Record) -> None:
        """Replace the output folder in one step, unless nothing has changed."""
        with contextlib.suppress(InputError):
            is_in_place = all(place.parent == self._target for place in self._places.values())
            if is_in_place and content.items() <= BUILD.read(self._target).items():
                return
        with atomic_folder(folder, BUILD.owned_files) as new:
            for name, place in self._places.items():
                for file in (*self.records[name]["files"], RECORD.file):
                    link_or_copy(place / file, new / name / file)
            BUILD.write_listing(new, content)


def _valid_record(place: Path, key: str) -> Record | None:
    """Return the record of the stage at `place`, if it has this key and is as it was written."""
    try:
        if (record := RECORD.read(place))["key"] != key:
            return None
    except InputError:
        return None
    with contextlib.suppress(OSError):
        if output_digests(place, list(record["files"])) == record["files"]:
            return record
    logger.warning("%s has changed since it was built, so it is built again.", place.name)
    return None


@contextlib.contextmanager
def _kept_warnings() -> Iterator[list[str]]:
    """Collect the warnings, with a filter: a handler would stop Python from showing them."""
    warnings = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and not hasattr(record, "notice"):
            warnings.append(record.getMessage())
        return True

    logger.addFilter(keep)
    try:
        yield warnings
    finally:
        logger.removeFilter(keep)
