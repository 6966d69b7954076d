"""`wfst lexicon stats`: how confusable a lexicon's words are, to the ear and to the eye."""

import click

import wfst
from wfst.cli.lexicon.options import OptionalLanguage, PhoneOptions
from wfst.cli.shared.commands import command
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import Json
from wfst.cli.shared.printing import print_facts, show


@command("stats")
@click.argument("lexicon")
@click.option(
    "--unigram", metavar="MODEL", help="The words' probabilities.  [default: all the same]"
)
def stats_command(
    lexicon: str,
    unigram: str | None,
    language: OptionalLanguage,
    phones: PhoneOptions,
    reading: LexiconOptions,
    as_json: Json,
) -> None:
    """Count units, homophones and look-alike words, and measure the ambiguity in bits."""
    facts = wfst.lexicon_stats(
        reading.read_unchecked(lexicon) if language else reading.read(lexicon),
        language,
        unigram=wfst.read_grammar(unigram, encoding=reading.encoding) if unigram else None,
        notation=phones.notation,
        skip_unknown=phones.skip_unknown,
    )
    print_facts(facts, as_json)
    if as_json:
        return
    for key, groups in facts.items():
        if isinstance(groups, dict) and groups:
            click.echo(f"\n{key.replace('_', ' ')}")
            click.echo("\n".join(f"  {units}: {show(words)}" for units, words in groups.items()))
    if not language:
        click.echo("\nFor the visual figures, give --language.", err=True)
