"""`wfst lexicon`: convert, transcribe, shape and describe lexicons."""

from typing import TYPE_CHECKING, Any

import click

import wfst
from wfst.cli.shared.lexicon_options import LEXICON_FORMATS, lexicon_options, take_lexicon_options
from wfst.cli.shared.program import (
    check_output,
    encoding_option,
    json_option,
    options,
    output_option,
    print_facts,
    quiet_option,
    require_for,
    show,
    spelling_options,
)

if TYPE_CHECKING:
    from wfst.lexicon.phonetics.transcribing import Units

_LANGUAGE: dict[str, Any] = {
    "metavar": "en-US|en-GB|pt-PT|pt-BR",
    "help": "Or the path of your own phones.toml.",
}

reading_options = options(lexicon_options, encoding_option, json_option, quiet_option)
writing_options = options(
    output_option("OUT", "The lexicon to write, or - for standard output."),
    click.option(
        "--format",
        type=click.Choice(LEXICON_FORMATS),
        default="auto",
        help="Its format.  [default: the plainest of Kaldi's that fits]",
    ),
)
_notation_options = options(
    click.option(
        "--notation", metavar="NAME", help="ipa, abcp or arpabet, if the lexicon does not show it."
    ),
    click.option(
        "--skip-unknown", is_flag=True, help="Drop entries with symbols that are in neither."
    ),
)
_transcribing_options = options(
    click.argument("lexicon"),
    click.option("--language", required=True, **_LANGUAGE),
    _notation_options,
    writing_options,
    reading_options,
)


@click.group("lexicon")
def group() -> None:
    """Make, convert and describe lexicons."""


def read_input(path: str, settings: dict[str, Any], *, unchecked: bool = False) -> "wfst.Lexicon":
    """Read the lexicon, having made sure that the output will not overwrite it."""
    from wfst.lexicon.formats.reading import read_unchecked_lexicon

    if "output" in settings:
        check_output(settings["output"])
    layout = take_lexicon_options(settings)
    if unchecked:  # Its phones are about to be checked against a phone set.
        return read_unchecked_lexicon(path, encoding=settings["encoding"], **layout)
    return wfst.read_lexicon(path, encoding=settings["encoding"], **layout)


def write_output(lexicon: "wfst.Lexicon", settings: dict[str, Any]) -> None:
    """Write a lexicon and describe it, unless it goes to standard output itself."""
    wfst.write_lexicon(lexicon, settings["output"], format=settings["format"])
    if settings["output"] != "-":
        facts = {
            "words": len(lexicon.words),
            "pronunciations": len(lexicon),
            "units": len(lexicon.phones),
        }
        print_facts(facts, settings["as_json"])


def _transcribe(path: str, units: "Units", settings: dict[str, Any]) -> None:
    result = wfst.transcribe(
        read_input(path, settings, unchecked=True),
        settings["language"],
        units,
        notation=settings["notation"],
        skip_unknown=settings["skip_unknown"],
    )
    write_output(result, settings)


@group.command("convert")
@click.argument("lexicon")
@click.option("--to", metavar="NAME", help="The phones to write: ipa, abcp or arpabet.")
@click.option("--language", **_LANGUAGE)
@_notation_options
@writing_options
@reading_options
def convert_command(lexicon: str, to: str | None, **settings: Any) -> None:
    """Change a lexicon's format, its phone set, or both.

    With --language alone, the phones become that language's own set.
    """
    from wfst.lexicon.phonetics.phone_sets import IPA, language_of, read_phone_table

    to, notation = to and to.lower(), settings["notation"] and settings["notation"].lower()
    settings["language"] = settings["language"] or language_of(to) or language_of(notation)
    if not (to or notation or settings["language"]):
        write_output(read_input(lexicon, settings), settings)
        return
    if not settings["language"]:
        raise click.UsageError("for phones other than abcp or arpabet, give their --language.")
    if to not in (None, IPA, own := read_phone_table(settings["language"]).name):
        raise click.UsageError(f"for this language, --to is {own} or {IPA}.")
    _transcribe(lexicon, "ipa" if to == IPA else "phones", settings)


@group.command("syllables")
@_transcribing_options
@click.option("--joined", is_flag=True, help="Make each syllable one unit: `tu du`.")
def syllables_command(lexicon: str, joined: bool, **settings: Any) -> None:
    """Mark the syllable boundaries: `tudo t u . d u`."""
    _transcribe(lexicon, "syllables" if joined else "marked-syllables", settings)


@group.command("visyllables")
@_transcribing_options
def visyllables_command(lexicon: str, **settings: Any) -> None:
    """Spell the words in visual syllables: `tudo du du`."""
    _transcribe(lexicon, "visyllables", settings)


@group.command("visemes")
@_transcribing_options
def visemes_command(lexicon: str, **settings: Any) -> None:
    """Spell the words in visemes: `tudo d u d u`."""
    _transcribe(lexicon, "visemes", settings)


@group.command("triphones")
@click.argument("lexicon")
@writing_options
@reading_options
def triphones_command(lexicon: str, **settings: Any) -> None:
    """Spell the words in word-internal triphones: `tudo t+u t-u+d u-d+u d-u`."""
    write_output(wfst.triphone_lexicon(read_input(lexicon, settings)), settings)


@group.command("shape")
@click.argument("lexicon")
@output_option("FST", "The graph to write, with its symbol tables embedded.")
@click.option(
    "--shape",
    type=click.Choice(["linear", "tree", "tree+linear"]),
    default="tree",
    show_default=True,
    help="Whether words share their first phones.",
)
@click.option("--unigram", metavar="MODEL", help="Weight the words, along the tree's branches.")
@click.option("--linear-words", metavar="FILE", help="Words to keep out of the tree.")
@click.option(
    "--linear-top",
    type=click.IntRange(0),
    default=0,
    help="Keep this many likeliest words out of it.",
)
@click.option("--disambiguated", is_flag=True, help="Add disambiguation symbols.")
@spelling_options
@click.option("--phones", metavar="FILE", help="A phones.txt whose numbering to keep.")
@click.option("--words", metavar="FILE", help="A words.txt whose numbering to keep.")
@reading_options
def shape_command(lexicon: str, **settings: Any) -> None:
    """Build a first-pass word loop: linear, a tree, or a tree with a linear part."""
    from wfst.text.words import read_word_list

    def read(option: str, reader: Any) -> Any:
        return settings[option] and reader(settings[option], encoding=settings["encoding"])

    for option in ("linear_words", "linear_top"):
        require_for(option, settings["shape"] == "tree+linear", "--shape tree+linear")
    network = wfst.lexicon_network(
        read_input(lexicon, settings),
        settings["shape"],
        unigram=read("unigram", wfst.read_grammar),
        linear_words=read("linear_words", read_word_list) or (),
        phones=read("phones", wfst.read_symbols),
        words=read("words", wfst.read_symbols),
        **{
            key: settings[key]
            for key in ("linear_top", "disambiguated", "position_dependent", "sil_prob")
        },
    )
    wfst.write_fst(network, settings["output"], symbols=True)
    if settings["output"] != "-":
        print_facts({"states": network.num_states, "arcs": network.num_arcs}, settings["as_json"])


@group.command("stats")
@click.argument("lexicon")
@click.option("--language", **_LANGUAGE)
@click.option("--unigram", metavar="MODEL", help="How likely each word is.  [default: equally]")
@_notation_options
@reading_options
def stats_command(lexicon: str, language: str | None, unigram: str | None, **settings: Any) -> None:
    """Count units, homophones and look-alike words, and the bits that sound and sight leave."""
    facts = wfst.lexicon_stats(
        read_input(lexicon, settings, unchecked=bool(language)),
        language,
        unigram=wfst.read_grammar(unigram, encoding=settings["encoding"]) if unigram else None,
        notation=settings["notation"],
        skip_unknown=settings["skip_unknown"],
    )
    print_facts(facts, settings["as_json"])
    if not settings["as_json"]:
        for key, groups in facts.items():
            if isinstance(groups, dict) and groups:
                click.echo(f"\n{key.replace('_', ' ')}")
                click.echo(
                    "\n".join(f"  {units}: {show(words)}" for units, words in groups.items())
                )
        if not language:
            click.echo("\nFor the visual figures, give --language.", err=True)
