"""Stream a file's lines without their utterance ids, for training or for text normalisation."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from wfst.errors import bad_line
from wfst.files.reading import Block, Source
from wfst.progress import logger
from wfst.text.id_patterns import are_series, is_id_like, is_joined, is_numeral, is_unmistakable
from wfst.text.prompt_lists import find_prompt_list
from wfst.text.utterance_ids import (
    COMMENT,
    MANY_LINES,
    SAMPLE_LINES,
    Evidence,
    Guess,
    TextFormat,
    guess_format,
    sample_of,
    split_line,
    warn_of_table,
)

_FIRST_FIELD = re.compile(rb"\n[ \t]*([^ \t\n]+)")
_FIRST_FIELD_WITHOUT_DIGITS = re.compile(rb"\n[ \t]*([^ \t\n0-9_]+)(?=[ \t\n])")
#: A pattern for the first fields that need a look, and the test that each must pass to be an id.
_IdCheck = tuple[re.Pattern[bytes], Callable[[str], bool]]


def corpus_blocks(source: Source, format: TextFormat) -> Iterator[Block]:
    """Yield a corpus's lines without their ids. `auto` decides by the file's first lines."""
    if format != "auto":
        return _without_ids(source, format)
    sample = _sample(source)
    if prompts := find_prompt_list(sample):
        prompts.announce(source.name)
        return _texts_of_lines(source, prompts.split)
    guess = guess_format(sample)
    if guess.evidence is Evidence.CERTAIN:
        logger.info("%s: left out the utterance ids, %s.", source.name, guess.place)
    elif guess.evidence:
        logger.warning(
            "%s: %s may be an utterance id or a word, and was %s. Say which with `format='%s'` "
            "or `format='plain'`.",
            source.name,
            guess.place,
            "left out as an id" if guess.evidence is Evidence.STRONG else "counted as a word",
            guess.format,
        )
    if guess.evidence < Evidence.STRONG:
        return _without_ids(source, "plain")
    warn_of_table(source.name, sample)
    return _without_ids(source, guess.format, (_FIRST_FIELD_WITHOUT_DIGITS, _id_test(guess.ids)))


def raw_text_blocks(source: Source, format: TextFormat) -> tuple[Iterator[Block], bool]:
    """Return raw text's lines without any ids, and whether it had ids.

    Prose often starts with a number or a code. So `auto` means plain, unless there are many lines
    and each has an unmistakable id.
    """
    if format != "auto":
        return _without_ids(source, format), format != "plain"
    sample = _sample(source)
    prompts = find_prompt_list(sample)
    guess = Guess("kaldi", Evidence.CERTAIN, prompts.ids) if prompts else guess_format(sample)
    if not _has_unmistakable_ids(guess, [line for line in sample if not line.startswith(COMMENT)]):
        return _without_ids(source, "plain"), False
    logger.warning(
        "%s: %s was left out as an utterance id. If it is text, say `format='plain'`.%s",
        source.name,
        guess.place,
        f" The file is {prompts.description}."
        if prompts
        else f" If not, `format='{guess.format}'` ends this warning.",
    )
    if prompts:
        return _texts_of_lines(source, prompts.split), True
    warn_of_table(source.name, sample)
    check = _FIRST_FIELD, lambda field: is_id_like(field) and not is_numeral(field)
    return _without_ids(source, guess.format, check), True


def _sample(source: Source) -> list[str]:
    return sample_of(source.opening.split("\n", SAMPLE_LINES)[:-1] or [source.opening])


def _has_unmistakable_ids(guess: Guess, lines: Sequence[str]) -> bool:
    ids = guess.ids
    if guess.evidence < Evidence.STRONG or not MANY_LINES <= len(set(ids)) == len(lines):
        return False
    if guess.format == "sphinx" and all("</s>" in line.lower() for line in lines):
        return True
    # A series in capitals may be vitamins or questions: B1, B2, B3.
    is_series = are_series(ids) and all(name[0].islower() and is_id_like(name) for name in ids)
    return is_series or all(map(is_unmistakable, ids))


def _id_test(ids: Sequence[str]) -> Callable[[str], bool]:
    """Return a test of whether a first field with no digit belongs with the sampled `ids`."""
    wordlike = [name for name in ids if not is_id_like(name)]
    if len(wordlike) > 1 and all(map(is_joined, wordlike)):
        return is_joined
    if len({*map(len, ids)}) == 1:  # GRID's `bbafzn` among its `bbaf1n`.
        return lambda field: is_id_like(field) or len(field) == len(ids[0]) > 4
    return is_id_like


def _without_ids(
    source: Source, format: TextFormat, check: _IdCheck | None = None
) -> Iterator[Block]:
    if format == "plain":
        return source.blocks(any_length=True)
    if format == "kaldi":
        return _without_first_fields(source.name, source.blocks(any_length=True), check)
    return _texts_of_lines(source, partial(split_line, format=format))


def _without_first_fields(
    name: str, blocks: Iterable[Block], check: _IdCheck | None
) -> Iterator[Block]:
    opening = b"\n"
    for block in blocks:
        data = opening + block.data
        for found in check[0].finditer(data) if check else ():
            if check and not check[1](found[1].decode()):
                raise bad_line(
                    name,
                    *block.line_at(found.start() + 1 - len(opening)),
                    "other lines start with an utterance id, but this one seems to have none",
                    "Give it one or remove it, or say `format='kaldi'` or `format='plain'`.",
                )
        yield block._replace(data=_FIRST_FIELD.sub(b"\n", data)[len(opening) :])
        opening = b"" if block.is_cut else b"\n"


def _texts_of_lines(
    source: Source, split: Callable[[str, int, str], tuple[str, str]]
) -> Iterator[Block]:
    """Yield the text that `split` finds in each line. A part of a huge line passes unchanged."""
    for block in source.blocks(any_length=True):
        if block.is_cut:
            yield block
            continue
        texts = [
            split(source.name, number, line)[1]
            if (text := line.strip(" \t")) and not text.startswith(COMMENT)
            else ""
            for number, line in enumerate(block.data.decode().split("\n"), block.first_line)
        ]
        yield block._replace(data="\n".join(texts).encode())
