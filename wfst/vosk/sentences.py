"""The text that `wfst vosk` trains on: sentences or Vosk's phrase list, and never rules."""

import itertools
import json
import re

from wfst.errors import InputError, quote
from wfst.files.kinds import Kind, rule_kind
from wfst.files.reading import Source
from wfst.text.corpus import Corpus, as_corpus

_PHRASE_LIST = re.compile(r"""\s*\[\s*("|'[^\n]*'\s*[,\]]|\]\s*\Z)""")


def read_phrase_list(path: str, encoding: str | None, lowercase: bool) -> Corpus | None:
    """Return the sentences of a JSON list of phrases, or None for any other file."""
    with Source(path, encoding) as source:
        if not _PHRASE_LIST.match(source.opening):
            return None
        return _phrases(source.name, "\n".join(text for _, text in source.lines()), lowercase)


def piped_sentences(name: str, corpus: Corpus, lowercase: bool) -> Corpus:
    """Tell the format of what could be read only once, and so was read as plain text."""
    opening = "\n".join(map(" ".join, itertools.islice(corpus, 100)))
    if kind := rule_kind(Kind.TEXT, opening):  # Its syntax would be taken for words.
        raise InputError(f"{name} seems to be {kind.value}, and not text.\nLeave out `train`.")
    if _PHRASE_LIST.match(opening):
        return _phrases(name, "\n".join(map(" ".join, corpus)), lowercase)
    return corpus


def _phrases(name: str, text: str, lowercase: bool) -> Corpus:
    remedy = 'Write it as ["yes", "turn on", "[unk]"], or write a sentence to a line.'
    try:
        phrases = json.loads(text)
        "".join(phrases).encode()
    except json.JSONDecodeError as error:
        place = quote(text[error.pos :][:40]) if text[error.pos :] else "its end"
        raise InputError(
            f"{name} seems to be a JSON list of phrases, but is broken at {place}.\n{remedy}"
        ) from None
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"{name}: an item of the JSON list is not text.\n{remedy}") from None
    return as_corpus([(text.lower() if lowercase else text).split() for text in phrases], name)
