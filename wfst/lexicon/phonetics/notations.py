"""Decide whether a lexicon is in IPA or in its language's own phone set, and read the latter."""

from collections.abc import Sequence

from wfst.errors import InputError, examples
from wfst.lexicon.model import Lexicon
from wfst.lexicon.phonetics.ipa import IpaReader
from wfst.lexicon.phonetics.ipa_sounds import symbol_of
from wfst.lexicon.phonetics.phone_rules import Rules
from wfst.lexicon.phonetics.phone_sets import IPA, PhoneTable, Segment, UnknownPhone
from wfst.lexicon.symbols import is_silence
from wfst.spellings import canonical

_SYLLABLE_MARKS = (".", "-", "ˈ", "ˌ")


class PhoneSetReader:
    """Reads the names of a set's phones, with their stress digits and aliases."""

    def __init__(self, table: PhoneTable) -> None:
        self._table = table
        # An alias takes a stress digit too, which then replaces its own: `ax1`, `axr0`.
        names = {
            alias + digit: phones.rstrip(table.stress) + digit if digit else phones
            for digit in (*table.stress, "")
            for alias, phones in table.aliases.items()
        }
        names |= dict.fromkeys(table.silences, "") | {name: name for name in table.names}
        if table.any_case:
            names = {name.lower(): phones for name, phones in names.items()} | names
        names = {canonical(name): phones for name, phones in names.items()} | names
        self._segments = {name: table.segment(name, phones) for name, phones in names.items()}
        self._rules = Rules(table)
        self._ruled = {
            canonical(name + digit): symbol_of(alias)
            for alias in table.aliases
            if alias not in table.phones and symbol_of(alias) in self._rules.readings
            for name in (alias, alias.lower() if table.any_case else alias)
            for digit in ("", *table.stress)
        }

    def find(self, symbol: str) -> Segment | None:
        """Return what `symbol` names. TIMIT's dictionary has a slash at each end of an entry."""
        if symbol in self._segments:
            return self._segments[symbol]
        symbol = symbol.strip("/")
        found = self._segments.get(canonical(symbol))
        return found and found._replace(written=symbol)

    def read(self, word: str, symbols: Sequence[str]) -> list[Segment]:
        """Return a pronunciation's segments, or raise `UnknownPhone`."""
        segments: list[Segment] = []
        marks = ""
        for symbol in symbols:
            segment = self.find(symbol) or (Segment(symbol) if is_silence(symbol) else None)
            if segment is None:
                if symbol not in _SYLLABLE_MARKS:
                    raise UnknownPhone(symbol)
                marks += symbol
            elif segments and (
                pair := self._segments.get(canonical(f"{segments[-1].written} {symbol}"))
            ):
                segments[-1], marks = pair._replace(after_boundary=segments[-1].after_boundary), ""
            elif marks:
                boundary, stress = bool(marks.strip("ˈˌ")), bool(marks.strip(".-"))
                segments.append(segment._replace(after_boundary=boundary, after_stress=stress))
                marks = ""
            else:
                segments.append(segment)
        return self._with_rules(word, segments)

    def _with_rules(self, word: str, segments: list[Segment]) -> list[Segment]:
        """Apply the table's rules to the aliases whose phones depend on their context."""
        for place, segment in enumerate(segments):
            if symbol := self._ruled.get(canonical(segment.written)):
                usual = [" ".join(each.phones) for each in segments]
                if names := self._rules.read(symbol, word, usual, place):
                    ruled = self._table.segment(segment.written, names)
                    segments[place] = segment._replace(phones=ruled.phones, ipa=ruled.ipa)
        return segments


def notation_of(lexicon: Lexicon, table: PhoneTable) -> str:
    """Return `IPA` or the set's own name: whichever explains more of the lexicon's symbols.

    Raises:
        InputError: If the lexicon has symbols of each, and reading on would be a guess.
    """
    own_reader, ipa_reader = PhoneSetReader(table), IpaReader(table)
    symbols = [s for s in lexicon.phones if not is_silence(s) and s not in _SYLLABLE_MARKS]
    own = {symbol for symbol in symbols if own_reader.find(symbol)}
    # Unspaced IPA is no single phone. It shows by its letters, or by its slashes or brackets.
    ipa = {s for s in symbols if s not in own and (not s.isascii() or _is_enclosed(s))}
    ipa |= {symbol for symbol in symbols if symbol not in ipa and ipa_reader.is_phone(symbol)}
    if len(own) > len(ipa) or own == ipa:
        return table.name
    # As IPA, the `sh` of `sh ay` would pass for `s` and `h`.
    names = {symbol for symbol in own - ipa if len(symbol) > 1 and symbol.islower()}
    if names:
        spaced = (entry.phones for entry in lexicon if len(entry.phones) > 1)
        names &= {symbol for phones in spaced for symbol in phones}
    if names or len(own) == len(ipa):
        raise InputError(
            f"the lexicon mixes {table.name} ({examples(sorted(names or own - ipa))}) with IPA "
            f"({examples(sorted(ipa - own))}).\nWrite it in one of them, or say which it is with "
            f"`notation='{table.name}'` or `notation='{IPA}'`."
        )
    return IPA


def _is_enclosed(symbol: str) -> bool:
    return symbol[0] + symbol[-1] in ("//", "[]")
