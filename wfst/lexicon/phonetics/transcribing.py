"""Convert a lexicon to another notation, or to syllables, visyllables, visemes or triphones."""

import itertools
from collections.abc import Callable, Sequence
from typing import Literal, get_args

from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.lexicon.model import Lexicon, with_pronunciations
from wfst.lexicon.phonetics.ipa import IpaReader
from wfst.lexicon.phonetics.notations import PhoneSetReader, notation_of
from wfst.lexicon.phonetics.phone_sets import (
    BOUNDARY,
    IPA,
    PhoneTable,
    Segment,
    UnknownPhone,
    read_phone_table,
)
from wfst.lexicon.phonetics.syllables import Syllabifier
from wfst.lexicon.symbols import is_silence
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import canonical

Units = Literal["phones", "ipa", "marked-syllables", "syllables", "visyllables", "visemes"]
#: One entry's segments, or None if it has been left out.
Parsed = list[Segment] | None
#: About this many entries, evenly spread, show how a lexicon uses IPA.
_SURVEYED = 10_000


@public
def transcribe(
    lexicon: Lexicon,
    language: StrPath,
    units: Units,
    *,
    notation: str | None = None,
    skip_unknown: bool = False,
) -> Lexicon:
    """Return `lexicon` in other units. Pronunciations of a word that become equal are merged.

    Args:
        lexicon: Pronunciations in IPA, spaced or not, or in the language's own phone set.
        language: `en-US`, `en-GB`, `pt-PT`, `pt-BR`, or the path of a `phones.toml`.
        units: `phones` for the language's own set, `ipa`, `syllables`, `visemes`, `visyllables`,
            or `marked-syllables` for the lexicon's own symbols with `.` between syllables.
        notation: `ipa` or the name of that set, if the lexicon does not show which it uses.
        skip_unknown: Drop, with a warning, the entries that have a symbol of neither.

    Returns:
        A lexicon of the same words.

    Raises:
        InputError: A symbol is unknown, or the lexicon mixes the two notations.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("tudo", "ˈtudu")])
        >>> [entry.phones for entry in wfst.transcribe(lexicon, "pt-PT", "syllables")]
        [('tu', 'du')]
    """
    if units not in get_args(Units):
        raise InputError(f"the units must be one of {', '.join(get_args(Units))}.")
    table = read_phone_table(language)
    with stage(f"Transcribing into {units}") as progress:
        units_of = transcriber(table, units)
        parsed = parse_entries(lexicon, table, notation, skip_unknown)
        result = with_pronunciations(
            lexicon, [units_of(segments) if segments else None for segments in parsed]
        )
        progress.result = f"{len(result):,} pronunciations in {len(result.phones):,} units"
    return result


@public
def triphone_lexicon(lexicon: Lexicon) -> Lexicon:
    """Return a lexicon in word-internal triphones, written `left-phone+right` as in HTK.

    Args:
        lexicon: The pronunciations. Silence phones neither get nor give a context.

    Returns:
        A lexicon of the same words.

    Raises:
        InputError: A phone has `-` or `+` in its name.
    """
    if ambiguous := [
        phone for phone in lexicon.phones if {*phone} & {*"-+"} and not is_silence(phone)
    ]:
        raise InputError(
            f"phones with - or + in them would make triphones ambiguous: {examples(ambiguous)}"
        )

    def in_context(phones: Sequence[str]) -> list[str]:
        context = ["", *("" if is_silence(phone) else phone for phone in phones), ""]
        return [
            f"{left and left + '-'}{phone}{right and '+' + right}" if centre else phone
            for left, centre, right, phone in zip(
                context, context[1:], context[2:], phones, strict=False
            )
        ]

    return with_pronunciations(
        lexicon, [in_context(without_syllable_boundaries(entry.phones)) for entry in lexicon]
    )


def without_syllable_boundaries(phones: Sequence[str]) -> tuple[str, ...]:
    """Return a pronunciation without the `.` between its syllables."""
    return tuple(phone for phone in phones if phone != BOUNDARY) or tuple(phones)


def parse_entries(
    lexicon: Lexicon, table: PhoneTable, notation: str | None, skip_unknown: bool
) -> list[Parsed]:
    """Return each entry's segments, having reported the symbols that are foreign or unknown."""
    notation = notation.lower() if notation else notation_of(lexicon, table)
    if notation not in (IPA, table.name):
        raise InputError(f"this language's notations are {table.name} and {IPA}, not {notation}.")
    sample = itertools.islice(lexicon, 0, None, 1 + len(lexicon) // _SURVEYED)
    reader = IpaReader(table, sample) if notation == IPA else PhoneSetReader(table)
    parsed: list[Parsed] = []
    unknown: dict[str, list[str]] = {}
    for word, symbols, _ in lexicon:
        try:
            parsed.append(reader.read(word, symbols))
            if not parsed[-1]:
                parsed.pop()
                raise UnknownPhone(" ".join(symbols))
        except UnknownPhone as error:
            parsed.append(None)
            unknown.setdefault(error.args[0], []).append(word)
    if unknown:
        count = counted(sum(map(len, unknown.values())), "entry", "entries")
        shown = examples(
            [f"{symbol} (in {words[0]})" for symbol, words in unknown.items()], most=30
        )
        if not skip_unknown or not any(parsed):
            raise InputError(
                f"the lexicon was read as {notation}, and {count} cannot be: {shown}\n"
                "Check `language` and `notation`, add those symbols to a copy of the language's "
                "phones.toml, or drop the entries with `skip_unknown`."
            )
        logger.warning("dropped %s with unknown symbols: %s", count, shown)
    if isinstance(reader, IpaReader) and reader.foreign:
        _report_foreign(reader)
    return parsed


def _report_foreign(reader: IpaReader) -> None:
    shown = [
        f"{canonical(symbol)} as {' '.join(phones)} ({count:,})"
        for (symbol, phones), count in reader.foreign.most_common()
    ]
    logger.warning(
        "the lexicon is in IPA; read foreign phones as the nearest: %s. If it is of another "
        "accent, name that in `language`, as in en-GB or pt-BR.",
        examples(shown, most=30),
    )


def transcriber(table: PhoneTable, units: Units) -> Callable[[Sequence[Segment]], list[str]]:
    """Return the function that gives an entry's units."""
    split = Syllabifier(table).split

    def each(name: Callable[[str], str]) -> Callable[[Sequence[Segment]], list[str]]:
        return lambda segments: [
            unit for s in segments for unit in ([*map(name, s.phones)] or [s.written])
        ]

    phones, visemes = each(str), each(lambda phone: table.phones[phone].viseme)

    def ipa(segments: Sequence[Segment]) -> list[str]:
        return [unit for segment in segments for unit in segment.ipa or [segment.written]]

    def marked(segments: Sequence[Segment]) -> list[str]:
        syllables = (" ".join(s.written for s in syllable) for syllable in split(segments))
        return f" {BOUNDARY} ".join(syllables).split(" ")

    transcribers: dict[Units, Callable[[Sequence[Segment]], list[str]]] = {
        "phones": phones,
        "ipa": ipa,
        "visemes": visemes,
        "marked-syllables": marked,
        "syllables": lambda segments: [table.joiner.join(phones(s)) for s in split(segments)],
        "visyllables": lambda segments: ["".join(visemes(s)) for s in split(segments)],
    }
    return transcribers[units]
