"""`wfst adapt add-words`: new words for a lexicon and a language model."""

import contextlib
from pathlib import Path

import click

import wfst
from wfst.cli.adapt.options import LangOptions
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import ClampPositive, GrammarOptions
from wfst.cli.shared.options import PROBABILITY, Encoding
from wfst.files.inputs import unrecorded


@command("add-words")
@click.argument("lexicon")
@click.argument("model")
@click.argument("new_words", metavar="WORDS")
@click.option(
    "--probability",
    type=PROBABILITY,
    help="The unigram probability of words that WORDS gives none.  [default: the model's median]",
)
@click.option("--like", metavar="WORD", help="Model those words on this one, instead.")
def add_words_command(
    lexicon: str,
    model: str,
    new_words: str,
    probability: float | None,
    like: str | None,
    lang: LangOptions,
    clamp_positive: ClampPositive,
    encoding: Encoding,
) -> None:
    """Add WORDS to a lexicon and an ARPA model, and compile them with the old word numbers.

    A line of WORDS is `word`, `word 1e-5` or `word like other`, and may end in `= its phones`.
    """
    from wfst.recipe.adapted import MODEL_FILE, with_word_numbers

    if probability and like:
        raise click.UsageError("give --probability or --like, not both.")
    inputs = lang.read(lexicon, model)
    given = wfst.read_new_words(new_words, encoding=encoding)
    placed = {new.word for new in given if new.probability or new.like}
    given = [
        n if n.word in placed else n._replace(probability=probability, like=like) for n in given
    ]
    # A folder may gain words in place: its new model has every n-gram of its old one.
    is_update = Path(model).resolve() == Path(lang.output, MODEL_FILE).resolve()
    with unrecorded() if is_update else contextlib.nullcontext():
        old = GrammarOptions(None, clamp_positive, encoding).read_ngram(model, "given new words")
    earlier = with_word_numbers(inputs.earlier, inputs.lexicon)
    phones = earlier.phones or ()
    entries, grown = wfst.add_words(inputs.lexicon, old, given, g2p=inputs.g2p, phones=phones)
    # No G2P from here on: the old words that have no pronunciation stay as they were.
    added = len(grown.vocabulary) - len(old.vocabulary)
    lang.write(grown, inputs._replace(lexicon=entries, g2p=None, earlier=earlier), {"added": added})
