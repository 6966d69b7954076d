"""`wfst lm parse`: whether each sentence is in a grammar, and by which rules and tags."""

import json
from collections.abc import Collection
from typing import TYPE_CHECKING

import click

from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import GrammarOptions
from wfst.cli.shared.slot_options import Slots, read_slots
from wfst.cli.shared.text_options import CorpusFormat

if TYPE_CHECKING:
    from wfst.text.transcripts import TranscriptFile


@command("parse")
@click.argument("grammar")
@click.argument("text")
def parse_command(
    grammar: str, text: str, slots: Slots, text_format: CorpusFormat, grammars: GrammarOptions
) -> None:
    """Say whether each sentence is in a grammar, and which rules and tags it matches.

    GRAMMAR is JSGF, SRGS or FSG. Any other grammar has no rules or tags, and accepts the sentences
    of its own words that have a probability. TEXT has a sentence to a line, and may have utterance
    ids, as `wfst decode` writes them. Each line gives a line of JSON.
    """
    from wfst.lm.rules.grammar import sentence_parser
    from wfst.lm.slots import words_of
    from wfst.text.transcripts import TranscriptFile

    model, fillers = grammars.read(grammar), read_slots(slots, grammars.encoding)
    parse = sentence_parser(model, fillers)
    file = TranscriptFile(text, text_format, grammars.encoding)
    if text_format == "auto":
        _decide_format(file, words_of([model, *fillers.values()]))
    for name, words in file.utterances().items():
        named = {} if file.format == "plain" else {"id": name}
        click.echo(json.dumps(named | parse(words).as_dict(), ensure_ascii=False))


def _decide_format(file: "TranscriptFile", vocabulary: Collection[str]) -> None:
    """Take first fields as ids only if they look like ids, and are not the grammar's words."""
    from wfst.files.reading import fields
    from wfst.spellings import canonical

    if file.format not in ("auto", "kaldi"):
        return
    known = set(map(canonical, vocabulary))
    rows = [row for line in file.lines if (row := fields(canonical(line)))]
    may_be_ids = not any(row[0] in known for row in rows)
    is_evident = file.has_id_like_names("kaldi")
    # Ids that are numbers meet a grammar's numerals, but then not all of them are its words.
    is_numbered = file.format == "kaldi" and 2 * sum(row[0] in known for row in rows) < len(rows)
    file.format = "kaldi" if (may_be_ids and is_evident) or is_numbered else "plain"
    later = {word for row in rows for word in row[1:]}
    is_doubtful = may_be_ids and len(rows) > 1 and file.has_distinct_starts
    if file.format == "plain" and is_doubtful and later and later <= known:
        file.warn_of_doubt("If it is an id, say --text-format kaldi.")
