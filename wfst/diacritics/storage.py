"""The restorer's model file, and the texts that it reads and writes."""

from collections.abc import Iterable, Iterator
from typing import Any

from wfst.diacritics.alphabet import Alphabet
from wfst.diacritics.lists import seems_a_list
from wfst.diacritics.model import Restorer, restorer_parts
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.archives import Arrays, read_archive, write_archive
from wfst.files.kinds import Kind
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.files.writing import atomic_file
from wfst.lm.ngram.serialization import pack, unpack
from wfst.progress import stage
from wfst.public import public
from wfst.text.conllu import read_conllu, written_text
from wfst.text.corpus import TEXT_KINDS

FORMAT = Format("wfst-restorer", 1)
_PARTS = ("words", "classes", "letters")


@public
def write_restorer(model: Restorer, path: StrPath) -> None:
    """Write a restorer as an `.npz` archive, whole or not at all.

    Args:
        model: From `train_restorer`.
        path: The file to write.

    Raises:
        OutputError: The file cannot be written.
    """
    header, parts = restorer_parts(model)
    arrays: dict[str, Any] = {}
    for name, part in zip(_PARTS, parts, strict=True):
        header[name] = {"symbols": part.vocabulary, "order": part.order}
        arrays |= pack(part, name)
    write_archive(path, FORMAT, header, arrays)


@public
def read_restorer(path: StrPath) -> Restorer:
    """Read a model that `write_restorer` or `wfst text restore-train` wrote.

    Args:
        path: The `.npz` archive.

    Returns:
        The restorer.

    Raises:
        InputError: The file is no restorer, or is damaged.
    """
    return read_archive(path, FORMAT, "a model from `wfst text restore-train`", _parse)


def _parse(header: Any, arrays: Arrays) -> Restorer:
    parts = [unpack(arrays, n, header[n]["symbols"], header[n]["order"]) for n in _PARTS]
    counts = {word: int(count) for word, count in header["counts"].items()}
    safe, ambiguous = (tuple(map(str, header[name])) for name in ("safe", "ambiguous"))
    is_sound = all((*counts, *safe, *ambiguous)) and min(counts.values()) > 0
    if not is_sound or min(part.unknown for part in parts) < 0:
        raise InputError("its parts disagree.")
    return Restorer(Alphabet(**header["alphabet"]), counts, safe, ambiguous, *parts)


def training_texts(paths: Iterable[StrPath], encoding: str | None) -> Iterator[str]:
    """Yield each file as raw text. CoNLL-U gives its sentences as they were written."""
    for path in paths:
        with Source(path, encoding) as source:
            source.expect("plain text or CoNLL-U", *TEXT_KINDS)
            if source.kind is Kind.CONLLU:
                yield "\n\n".join(map(written_text, read_conllu(source)))
            elif seems_a_list(source):
                raise InputError(
                    f"{source.name} seems to be a word list, and not running text.\n"
                    "Give it as `safe`, or as `ambiguous`."
                )
            else:
                yield source.read_text(any_length=True).decode()


def restore_file(model: Restorer, path: StrPath, output: StrPath, encoding: str | None) -> None:
    """Restore the diacritics of a file, and write it as UTF-8 with its own line ends."""
    with Source(path, encoding) as source, stage(f"Restoring {source.name}"):
        source.expect("text", *TEXT_KINDS, Kind.MARKUP, Kind.JSON)
        restored = model.restore(source.read_verbatim())
    with atomic_file(output) as stream:
        stream.write(restored.encode())
