"""One self-contained HTML page about a build, a lang directory or a decoder graph."""

import contextlib
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.writing import atomic_file, check_file, writing
from wfst.graph.acoustic.decoder_graph import MANIFEST as GRAPH_MANIFEST
from wfst.graph.lang.manifest import note_lang
from wfst.public import public
from wfst.report import sections
from wfst.report.build_manifest import BUILD
from wfst.report.info import info
from wfst.report.markup import Markup, joined, tag
from wfst.report.streams import chosen_utterance

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
)


@public
def write_report(folder: StrPath, path: StrPath, *, utterance: str | None = None) -> None:
    """Write the HTML report of a build: one page, which has no script and loads nothing.

    Args:
        folder: What `build` wrote. Of a lang directory or a decoder graph, the sizes are shown.
        path: The file to write.
        utterance: Whose word edges and stream weights to draw, if the build decoded video. By
            default the first's.

    Raises:
        InputError: The folder is none of these, is damaged, or has no such utterance.
        OutputError: The file cannot be written, or is one of the build's own files or sources.
    """
    check_file(path)
    record = _record(Path(folder))
    shown = chosen_utterance(Path(folder), utterance)
    try:
        title = tomllib.loads(record["recipe"]).get("title") or sections.title_of(record["stages"])
        body = sections.all_sections(record["stages"], shown)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise InputError(
            f"{Path(folder, BUILD.file)}: the file is damaged. Run `wfst build` again."
        ) from None
    if record["recipe"]:
        body = joined([body, tag("h2", "The recipe"), tag("pre", record["recipe"])])
    style = Markup((resources.files("wfst.report") / "page.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    page = tag("html", head, tag("body", tag("h1", title), body), lang="en")
    with writing(path), atomic_file(path) as stream:
        stream.write(f"<!DOCTYPE html>\n{page}\n".encode(errors="replace"))


def _record(folder: Path) -> dict[str, Any]:
    """Return the content of `build.json`. A folder of graphs counts as a build of one stage."""
    if not (folder / BUILD.file).exists() and folder.is_dir() and any(folder.glob("*.fst")):
        note_lang(folder)
        with contextlib.suppress(InputError):
            GRAPH_MANIFEST.read(folder)
        with contextlib.suppress(InputError):  # If it is a stage, spare that build's files too.
            BUILD.read(folder.resolve().parent)
        stage: dict[str, Any] = {"facts": info(folder), "seconds": None, "warnings": []}
        return {"recipe": "", "stages": {folder.resolve().name: stage}}
    return BUILD.read(folder)
