"""A hybrid grammar on disk: a folder of ARPA parts, and a manifest."""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.lm.hybrid.mixture import Component, MixedHybrid, mixed
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.structure import structure_from_json
from wfst.lm.ngram.arpa.reader import load_arpa
from wfst.lm.ngram.arpa.writer import write_arpa
from wfst.lm.ngram.model import NgramModel
from wfst.progress import Stage, stage

MANIFEST_FILE = "hybrid.json"
FORMAT = Format("wfst-hybrid", 2)
_NGRAM_FILE = "ngram.arpa"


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
    """A grammar that is not mixed is written as version 1, which every release opens."""
    manifest, files = Format(FORMAT.name, 1).header() | _record(grammar), _files(grammar, "")
    if isinstance(grammar, MixedHybrid):
        others = [*map(_record, grammar.others)]
        manifest |= FORMAT.header() | {"weights": grammar.weights, "mixed_with": others}
        for number, other in enumerate(grammar.others, 2):
            files |= _files(other, f"{number}-")
    with writing(path) as progress, atomic_folder(path, owned_files) as folder:
        manifest["parts"] = {}
        for name, part in files.items():
            with (folder / name).open("wb") as stream:
                write_arpa(part, stream, progress)
            manifest["parts"][name] = hashlib.sha256((folder / name).read_bytes()).hexdigest()
        (folder / MANIFEST_FILE).write_bytes(
            join_lines([json.dumps(manifest, indent=1, ensure_ascii=False)])
        )


def _record(component: Component) -> dict[str, Any]:
    """Return what the manifest says of a component. Of a word n-gram it says nothing."""
    if isinstance(component, NgramModel):
        return {}
    return {
        "factors": component.factors,
        "feature_names": component.feature_names,
        "structure": component.structure.as_json(),
        "classes": ["|".join(values) for values in component.classes],
    }


def _files(component: Component, prefix: str) -> dict[str, NgramModel]:
    if isinstance(component, NgramModel):
        return {prefix + _NGRAM_FILE: component}
    others = component.word_part, component.suffix_part, component.case_part
    names = (prefix + name for name in _file_names(len(component.class_parts)))
    return dict(zip(names, (*component.class_parts, *others), strict=True))


def read_hybrid(folder: Path) -> HybridGrammar:
    with Source(folder / MANIFEST_FILE) as source, stage("Reading the grammar") as progress:
        text = source.read_text()
        try:
            return _parse(json.loads(text), folder, source, progress)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{folder}: this hybrid grammar cannot be used: {error}") from None


def _parse(manifest: Any, folder: Path, source: Source, progress: Stage) -> HybridGrammar:
    def read(name: str) -> NgramModel:
        return _read_part(folder / name, manifest["parts"][name], progress)

    FORMAT.check(manifest)
    first = replace(_hybrid(manifest, read, ""), origins=(source.origin,))
    if manifest["format_version"] == 1:
        return first
    others = [
        _hybrid(record, read, f"{number}-") if record else read(f"{number}-{_NGRAM_FILE}")
        for number, record in enumerate(manifest["mixed_with"], 2)
    ]
    return mixed(first, others, manifest["weights"])


def _hybrid(record: Any, read: Callable[[str], NgramModel], prefix: str) -> HybridGrammar:
    structure, factors = structure_from_json(record["structure"]), tuple(record["factors"])
    classes = tuple(tuple(name.split("|")) for name in record["classes"])
    if sorted(factors) != sorted(structure.factors) or {len(c) for c in classes} != {len(factors)}:
        raise InputError("its factors, structure and classes disagree.")
    names = _file_names(len(structure.independent) + len(structure.dependent))
    *class_parts, words, suffixes, capitals = (read(prefix + name) for name in names)
    grammar = HybridGrammar(
        factors,
        structure,
        classes,
        tuple(class_parts),
        words,
        suffixes,
        capitals,
        feature_names=tuple(map(str, record.get("feature_names", ()))),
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
