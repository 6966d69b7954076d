"""Apply a phone table's rules: readings that depend on the next phone, the word or the lexicon."""

import re
from collections.abc import Callable, Sequence

from wfst.lexicon.phonetics.ipa_sounds import Symbol, symbol_of
from wfst.lexicon.phonetics.phone_sets import PhoneTable, Rule
from wfst.spellings import canonical


class Rules:
    """The rules that suit one lexicon. `has` says whether it often uses a symbol.

    Without `has`, they are the rules that suit every lexicon.
    """

    def __init__(self, table: PhoneTable, has: Callable[[Symbol], bool] | None = None) -> None:
        self._table = table
        #: For each symbol that a rule reads, those rules in order, with the phones that they give.
        self.readings: dict[Symbol, list[tuple[Rule, str]]] = {}
        self._apart: dict[Symbol, list[Rule]] = {}
        for rule in table.rules:
            if _applies_to_lexicon(rule, has):
                for text, names in rule.read.items():
                    self.readings.setdefault(symbol_of(text), []).append((rule, names))
                for text in rule.apart.split():
                    self._apart.setdefault(symbol_of(text), []).append(rule)

    def read(self, symbol: Symbol, word: str, entry: Sequence[str], place: int) -> str | None:
        """Return the phones that the first rule that holds gives to `symbol`, if one does.

        `entry` has the usual phones of each symbol of the pronunciation. This one is at `place`.
        """
        after = entry[place + 1] if place + 1 < len(entry) else ""
        for rule, names in self.readings.get(symbol, ()):
            if self._holds(rule, word, after) and _has_silent_letter(
                rule.silent_letter, word, entry
            ):
                return names
        return None

    def keeps_apart(self, symbol: Symbol, word: str, after: str) -> bool:
        """Whether a diphthong is two sounds in this word, where the phones `after` follow it."""
        return any(self._holds(rule, word, after) for rule in self._apart.get(symbol, ()))

    def _holds(self, rule: Rule, word: str, after: str) -> bool:
        if rule.word and not re.search(rule.word, canonical(word), re.I):
            return False
        if not rule.before or not after:
            return not rule.before
        phone = self._table.names[after.split()[0]]
        kind = self._table.sonority[self._table.phones[phone].sonority]
        return not {phone, kind}.isdisjoint(rule.before.split())


def _applies_to_lexicon(rule: Rule, has: Callable[[Symbol], bool] | None) -> bool:
    if has is None:
        return not (rule.lexicon_has or rule.lexicon_lacks)
    wanted, unwanted = (
        [has(symbol_of(text)) for text in texts.split()]
        for texts in (rule.lexicon_has, rule.lexicon_lacks)
    )
    return (not wanted or any(wanted)) and not any(unwanted)


def _has_silent_letter(phone: str, word: str, entry: Sequence[str]) -> bool:
    if not phone:
        return True
    runs = re.findall(f"{re.escape(canonical(phone))}+", canonical(word), re.I)
    return len(runs) > entry.count(phone)
