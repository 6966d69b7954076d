"""Find the lines of a lexicon that cannot be used, and refuse or skip them all at once."""

from wfst.errors import InputError, counted, quote
from wfst.lexicon.entry_checks import UNLISTED_PHONE, find_faults
from wfst.lexicon.formats.rows import LexiconText, Rows
from wfst.progress import logger


def note_faults(
    text: LexiconText, rows: Rows, width: int, listed: frozenset[str] | None, in_dict: bool
) -> None:
    """Move the rows that cannot be used to `text.faults`. `listed` is a dict folder's phones."""
    faults = find_faults(rows, width, listed)
    if in_dict and width:
        zeros = [n for n, row in rows.items() if n not in faults and float(row[1]) == 0]
        faults |= dict.fromkeys(zeros, "Kaldi takes no probability of 0")
    text.faults |= faults
    for number in faults:
        del rows[number]


def report_faults(text: LexiconText, width: int, skip: bool, has_entries: bool) -> None:
    """List every bad line: in a warning if they are skipped, and otherwise in an error."""
    if not text.faults:
        return
    count = counted(len(text.faults), "line")
    listing = "\n".join(
        f"  line {number}: {fault}: {quote(text.lines[number])}"
        for number, fault in sorted(text.faults.items())
    )
    if skip and has_entries:
        logger.warning("%s: skipped %s that cannot be used.\n%s", text.name, count, listing)
        return
    remedy = "Mend them, or leave them out with `skip_bad_lines`." if has_entries else "Mend them."
    if any(fault.startswith(UNLISTED_PHONE) for fault in text.faults.values()):
        remedy += " Each phone must be in silence_phones.txt or nonsilence_phones.txt."
    layout = {0: "phones", 1: "a probability, phones", 4: "four numbers, phones"}[width]
    raise InputError(
        f"{text.name}: {count} cannot be used.\n{listing}\n{remedy}\n"
        f"Each line was read as: a word, {layout}. If that is wrong, set `format`."
    )
