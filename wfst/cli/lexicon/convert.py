"""The `wfst lexicon` commands that change a lexicon's format or its units."""

from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.lexicon.options import Language, LexiconOutput, OptionalLanguage, PhoneOptions
from wfst.cli.shared.commands import command, option_group
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import switch_option
from wfst.cli.shared.usage import check_outputs

if TYPE_CHECKING:
    from wfst.lexicon.phonetics.transcribing import Units


@option_group
class _Conversion:
    phones: PhoneOptions
    result: LexiconOutput
    reading: LexiconOptions

    def transcribe(self, lexicon: str, language: str, units: "Units") -> None:
        check_outputs(self.result.output)
        transcribed = wfst.transcribe(
            self.reading.read_unchecked(lexicon),
            language,
            units,
            notation=self.phones.notation,
            skip_unknown=self.phones.skip_unknown,
        )
        self.result.write(transcribed)


@command("convert")
@click.argument("lexicon")
@click.option("--to", metavar="NAME", help="The phone set to write: ipa, abcp or arpabet.")
def convert_command(
    lexicon: str, to: str | None, language: OptionalLanguage, conversion: _Conversion
) -> None:
    """Change a lexicon's format, its phone set, or both.

    With --language alone, the phones become that language's own set.
    """
    from wfst.lexicon.phonetics.phone_sets import IPA, language_of, read_phone_table

    to, notation = (name and name.lower() for name in (to, conversion.phones.notation))
    language = language or language_of(to) or language_of(notation)
    if not (to or notation or language):
        check_outputs(conversion.result.output)
        conversion.result.write(conversion.reading.read(lexicon))
        return
    if not language:
        raise click.UsageError("for phones other than abcp or arpabet, give their --language.")
    if to not in (None, IPA, phone_set := read_phone_table(language).name):
        raise click.UsageError(f"for this language, --to is {phone_set} or {IPA}.")
    conversion.transcribe(lexicon, language, "ipa" if to == IPA else "phones")


@command("syllables")
@click.argument("lexicon")
@switch_option("--joined", "Make each syllable one unit: `tu du`.")
def syllables_command(
    lexicon: str, joined: bool, language: Language, conversion: _Conversion
) -> None:
    """Syllabify the pronunciations: `tudo t u . d u`."""
    conversion.transcribe(lexicon, language, "syllables" if joined else "marked-syllables")


@command("visyllables")
@click.argument("lexicon")
def visyllables_command(lexicon: str, language: Language, conversion: _Conversion) -> None:
    """Transcribe the words in visual syllables: `tudo du du`."""
    conversion.transcribe(lexicon, language, "visyllables")


@command("visemes")
@click.argument("lexicon")
def visemes_command(lexicon: str, language: Language, conversion: _Conversion) -> None:
    """Transcribe the words in visemes: `tudo d u d u`."""
    conversion.transcribe(lexicon, language, "visemes")


@command("triphones")
@click.argument("lexicon")
def triphones_command(lexicon: str, result: LexiconOutput, reading: LexiconOptions) -> None:
    """Transcribe the words in word-internal triphones: `tudo t+u t-u+d u-d+u d-u`."""
    check_outputs(result.output)
    result.write(wfst.triphone_lexicon(reading.read(lexicon)))
