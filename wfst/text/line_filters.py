"""Pass the words of each line of some files through a function, into one file."""

from collections.abc import Callable, Iterator, Sequence

from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.files.writing import atomic_file, check_file
from wfst.progress import stage
from wfst.text.conllu import read_conllu
from wfst.text.corpus import TEXT_KINDS, surface_words


def rewrite_lines(
    paths: Sequence[StrPath],
    output: StrPath,
    change: Callable[[list[str]], list[str]],
    *,
    has_ids: bool = False,
    encoding: str | None = None,
) -> None:
    """Write each line of `paths` to `output`, with its words passed through `change`.

    Every line stays a line, empty ones too. With `has_ids`, its first field is left alone.
    CoNLL-U gives its words as it does for training.
    """
    check_file(output)
    with atomic_file(output) as stream:
        for path in paths:
            with Source(path, encoding) as source, stage(f"Reading {source.name}"):
                source.expect("plain text or CoNLL-U", *TEXT_KINDS)
                for words in _lines(source):
                    changed = [*words[:has_ids], *change(words[has_ids:])]
                    stream.write(" ".join(changed).encode() + b"\n")


def _lines(source: Source) -> Iterator[list[str]]:
    if source.kind is Kind.CONLLU:
        for sentence in read_conllu(source):
            yield fields(" ".join(surface_words(sentence, False, False)).lower())
        return
    words: list[str] = []
    for block in source.blocks(any_length=True):
        for line in block.data.decode().split("\n")[:-1]:
            words += fields(line)
            if not block.is_cut:
                yield words
                words = []
