"""A hybrid grammar on disk: a folder of ARPA parts, and a manifest."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.structure import structure_from_json
from wfst.lm.ngram.arpa.reader import load_arpa
from wfst.lm.ngram.arpa.writer import write_arpa
from wfst.lm.ngram.model import NgramModel
from wfst.progress import Stage, stage

MANIFEST_FILE = "hybrid.json"
FORMAT = Format("wfst-hybrid", 1)


def hybrid_folder(path: StrPath) -> Path | None:
    """Return the hybrid grammar's folder that `path` is, or is the manifest of."""
    folder = Path(path).parent if Path(path).name == MANIFEST_FILE else Path(path)
    return folder if os.path.isfile(folder / MANIFEST_FILE) else None  # noqa: PTH113


def _file_names(class_parts: int) -> list[str]:
    classes = [f"classes-{number}.arpa" for number in range(1, class_parts + 1)]
    return [*classes, "words.arpa", "suffixes.arpa", "capitals.arpa"]


def owned_files(folder: Path) -> list[str] | None:
    """Return the files that `write_hybrid` wrote in `folder`, or None if it did not make it."""
    try:
        manifest = json.loads((folder / MANIFEST_FILE).read_bytes())
        return [MANIFEST_FILE, *manifest["parts"]] if manifest["format"] == FORMAT.name else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_hybrid(grammar: HybridGrammar, path: StrPath) -> None:
    parts = (*grammar.class_parts, grammar.word_part, grammar.suffix_part, grammar.case_part)
    with writing(path) as progress, atomic_folder(path, owned_files) as folder:
        digests = {}
        for name, part in zip(_file_names(len(grammar.class_parts)), parts, strict=True):
            with (folder / name).open("wb") as stream:
                write_arpa(part, stream, progress)
            digests[name] = hashlib.sha256((folder / name).read_bytes()).hexdigest()
        manifest = {
            **FORMAT.header(),
            "factors": grammar.factors,
            "feature_names": grammar.feature_names,
            "structure": grammar.structure.as_json(),
            "parts": digests,
            "classes": ["|".join(values) for values in grammar.classes],
        }
        (folder / MANIFEST_FILE).write_bytes(
            join_lines([json.dumps(manifest, indent=1, ensure_ascii=False)])
        )


def read_hybrid(folder: Path) -> HybridGrammar:
    with Source(folder / MANIFEST_FILE) as source, stage("Reading the grammar") as progress:
        text = source.read_text()
        try:
            return _parse(json.loads(text), folder, source, progress)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{folder}: this hybrid grammar cannot be used: {error}") from None


def _parse(manifest: Any, folder: Path, source: Source, progress: Stage) -> HybridGrammar:
    FORMAT.check(manifest)
    structure, factors = structure_from_json(manifest["structure"]), tuple(manifest["factors"])
    classes = tuple(tuple(name.split("|")) for name in manifest["classes"])
    if sorted(factors) != sorted(structure.factors) or {len(c) for c in classes} != {len(factors)}:
        raise InputError("its factors, structure and classes disagree.")
    names = _file_names(len(structure.independent) + len(structure.dependent))
    *class_parts, words, suffixes, capitals = (
        _read_part(folder / name, manifest["parts"][name], progress) for name in names
    )
    grammar = HybridGrammar(
        factors,
        structure,
        classes,
        tuple(class_parts),
        words,
        suffixes,
        capitals,
        (source.origin,),
        tuple(map(str, manifest.get("feature_names", ()))),
    )
    listed = {symbol for symbol in words.vocabulary if symbol.startswith("#c:")}
    if listed != set(grammar.class_names) or len(listed) != len(classes) or words.order < 3:
        raise InputError("its classes are not those of words.arpa.")
    return grammar


def _read_part(path: Path, digest: str, progress: Stage) -> NgramModel:
    """Read one ARPA part, and refuse it if its checksum has changed: the parts belong together."""
    with Source(path) as source:
        source.expect("a part of a hybrid grammar", Kind.ARPA)
        part = load_arpa(source, progress)
    if source.origin.sha256 != digest:
        raise InputError(f"{path.name} has changed since it was written. Train the grammar again.")
    return part
