"""Find the columns of numbers in a lexicon that does not label them. Digits may well be phones."""

import itertools
import re

from wfst.errors import InputError, counted, examples, quote
from wfst.lexicon.entry_checks import NUMBER
from wfst.lexicon.formats.rows import LexiconText, Rows
from wfst.lexicon.symbols import is_silence
from wfst.progress import logger

# One digit is a SAMPA vowel or a tone. Tones are also written as pitches from 1 to 5: 55, 214.
_LIKE_A_PHONE = re.compile("[0-9]|[1-5]{2}|214|213|21[12]|31[23]|[24]14|353|242")
_PLACES = {0: "first", 1: "second", 2: "third", -1: "last"}
_SAMPLE = 200
_DECIMAL = re.compile(r"[0-9]+\.[0-9]+")


def is_count(field: str) -> bool:
    """Whether `field` is a whole number."""
    return field.isascii() and field.isdecimal()


def warn_of_counts(name: str, column: str, line: int, example: str, remedy: str = "") -> None:
    """Warn that a column was taken for counts."""
    logger.warning(
        "%s: ignored %s, which seems to hold counts, as %s on line %d.%s",
        name,
        column,
        quote(example),
        line,
        remedy and f" {remedy}",
    )


def drop_counts(text: LexiconText, rows: Rows) -> None:
    """Remove a column of counts from before the words, before the phones or after them."""
    step = 1 + len(rows) // _SAMPLE
    sample = [row for row in itertools.islice(rows.values(), 0, None, step) if len(row) > 2]
    if 2 * step * len(sample) < len(rows) or not sample:
        return
    for column, place in _PLACES.items():
        values = [row[column] for row in sample if is_count(row[column])]
        is_common = len(values) >= (0.6 if column else 0.75) * len(sample)
        if not is_common or not _is_count_column(sample, column, values):
            continue
        found = {n: row for n, row in rows.items() if len(row) > 2 and is_count(row[column])}
        distinct, first = {row[column] for row in found.values()}, next(iter(found))
        remedy = "`format='kaldi'` takes them as " + ("phones." if column else "words.")
        if column == 0 or not all(map(_LIKE_A_PHONE.fullmatch, distinct)):
            warn_of_counts(text.name, f"the {place} column", first, found[first][column], remedy)
            for row in found.values():
                del row[column]
        elif len(distinct - {"0"}) > 1 and len(found) == len(rows):
            logger.warning(
                "%s: read the %s column as phones, though it may hold counts, as %s on line %d. "
                "Remove it if it does. If not, say so with `format='kaldi'`.",
                *(text.name, place, found[first][column], first),
            )


def warn_of_stray_numbers(text: LexiconText, rows: Rows, width: int) -> None:
    """Warn of numbers that were kept as phones or words, but may be counts that few lines have."""
    found = {
        "a phone": _numbers_beside_phones(rows, width),
        "the word": _numbers_before_words(rows, width),
    }
    for role, numbers in found.items():
        if numbers:
            logger.warning(
                "%s: read a number as %s on %s, though it may be a count: %s. "
                "Remove it if it is. If not, say so with `format='%s'`.",
                *(text.name, role, counted(len(numbers), "line")),
                examples([f"line {n}: {text.lines[n]}" for n in numbers[:3]], len(numbers)),
                {0: "kaldi", 1: "lexiconp", 4: "silprob"}[width],
            )


def _numbers_beside_phones(rows: Rows, width: int) -> list[int]:
    """Return the lines with a number that only ever opens or closes a pronunciation."""
    ends = {
        row[place] for row in rows.values() if len(row) > 1 + width for place in (1 + width, -1)
    }
    if not any(map(NUMBER.fullmatch, ends)):
        return []
    # The usual case of SAMPA, whose digits are vowels, needs no pass over all the phones.
    is_sampa = any(end.islower() and not is_silence(end) for end in ends)
    if is_sampa and all(len(end) == 1 for end in ends if NUMBER.fullmatch(end)):
        return []
    entries = {n: row[1 + width :] for n, row in rows.items() if not is_silence(row[-1])}
    phones = set(itertools.chain.from_iterable(entries.values()))
    numbers = set(filter(NUMBER.fullmatch, phones))
    if 2 * sum(map(numbers.issuperset, entries.values())) > len(entries):
        return []  # The phones are numbered.
    inner = {
        phone
        for entry in entries.values()
        for phone, following in itertools.pairwise(entry[1:])
        if phone in numbers and following not in numbers
    }
    # A tone language has a tone in every word, and inside some.
    has_tones = bool(inner) or not any(map(numbers.isdisjoint, entries.values()))
    has_digits = has_tones or not all(map(str.isupper, phones - numbers))
    strays = {
        number
        for number in numbers - inner
        if not _DECIMAL.fullmatch(number)  # That is an error, and is listed with the others.
        and not (_LIKE_A_PHONE.fullmatch(number) and (has_tones if number[1:] else has_digits))
    }
    return [n for n, entry in entries.items() if not strays.isdisjoint(entry)]


def _numbers_before_words(rows: Rows, width: int) -> list[int]:
    """Return the lines like `1520 go g o`, whose first phone is unlike any other."""
    found = {n: row for n, row in rows.items() if row[0].isdecimal() and len(row) > 2}
    if width or not found:
        return []
    phones = {phone for n, row in rows.items() for phone in row[1 + (n in found) :]}
    speech = [phone for phone in phones if not is_silence(phone)]
    longest = max(map(len, speech), default=0)
    return [
        number
        for number, (_, word, *_) in found.items()
        if word.isalpha()
        and word not in phones
        and (len(word) > max(longest, 1) or _differ_in_case([word], speech))
    ]


def _is_count_column(sample: list[list[str]], column: int, values: list[str]) -> bool:
    """Whether the whole numbers in `column` are unlike the words or phones in the other columns."""
    if column == 0:  # `1520 go g o`, and not `1 w ah n`.
        words = [row[1] for row in sample if not NUMBER.fullmatch(row[1])]
        phones = [field for row in sample for field in row[2:] if not NUMBER.fullmatch(field)]
        known = set(phones)
        if not phones or 2 * sum(word not in known for word in words) <= len(sample):
            return False
        word_size, phone_size = (sum(map(len, some)) / len(some) for some in (words, phones))
        is_other_script = "".join(phones).isascii() and not any(map(str.isascii, words))
        return word_size > 1.5 * phone_size or is_other_script or _differ_in_case(words, phones)
    if column == 2 and not all(NUMBER.fullmatch(row[1]) and "." in row[1] for row in sample):
        return False
    others = [f for row in sample for n, f in enumerate(row) if n not in (0, column % len(row))]
    numbers = [field for field in others if is_count(field)]
    if 2 * len(numbers) > len(others) or all(map(NUMBER.fullmatch, others)):
        return False
    if column > 0 and _has_decimals(dict(enumerate(sample)), 2):  # Kaldi's silence probabilities.
        return column == 1 and not {*values} <= {"0", "1"}
    return 2 * len(set(values).difference(numbers)) > len(set(values))


def _differ_in_case(words: list[str], phones: list[str]) -> bool:
    return all(map(str.isupper, phones)) and all(map(str.islower, words))


def count_probabilities(text: LexiconText, rows: Rows) -> int:
    """Decide whether 0, 1 or 4 numbers follow each word."""
    second = {row[1] for row in rows.values() if len(row) > 1}
    numbers = {field for field in second if NUMBER.fullmatch(field)}
    if not numbers:
        return 0
    if all(map(str.isdecimal, numbers)):
        ones = sum(len(row) > 2 and row[1] in ("0", "1") for row in rows.values())
        if ones < max(2, 0.75 * len(rows)) and ones < len(rows):
            return 0
        if not _has_decimals(rows, 2) and any("1" in row[2:] for row in rows.values()):
            number = next(iter(rows))
            raise InputError(
                f"{text.name}: the words are followed by 1, which is also a phone, as on line "
                f"{number}:\n  {quote(text.lines[number])}\n"
                "Say which it is, with `format='kaldi'` (a phone) or `format='lexiconp'`."
            )
    elif 4 * sum(len(row) > 1 and row[1] in numbers for row in rows.values()) < len(rows):
        return 0  # The few lines with a number are the bad ones, and not all the others.
    if _has_decimals(rows, 2):
        return 4
    if {"1", "1.0"} <= numbers and any("1" in row[2:] for row in rows.values()):
        for number in [number for number, row in rows.items() if row[1:2] == ["1"]]:
            text.faults[number] = "1 may be its probability or a phone (write 1.0 for the first)"
            del rows[number]
    return 1


def _has_decimals(rows: Rows, column: int) -> bool:
    """Whether three numbers start at `column` on most rows, and not all of them are digits."""
    triples = [row[column : column + 3] for row in rows.values() if len(row) > column + 2]
    numeric = [triple for triple in triples if all(map(NUMBER.fullmatch, triple))]
    return 2 * len(numeric) >= len(rows) and not all("".join(t).isdecimal() for t in numeric)
