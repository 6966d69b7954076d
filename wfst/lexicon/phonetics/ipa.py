"""Read IPA, spaced or not, as the phones of a language."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple
from unicodedata import normalize

from wfst.lexicon.model import Entry
from wfst.lexicon.phonetics.ipa_sounds import (
    ALWAYS_IGNORED,
    Gap,
    Sound,
    Symbol,
    has_prosodic_marks,
    plainer_forms,
    sounds_of,
    symbol_of,
)
from wfst.lexicon.phonetics.phone_rules import Rules
from wfst.lexicon.phonetics.phone_sets import PhoneTable, Segment, UnknownPhone
from wfst.lexicon.symbols import is_silence
from wfst.spellings import canonical

#: A lexicon "has" a symbol if it occurs this often per entry. Less is loan words and typos.
_OFTEN = 0.01
#: A long or non-syllabic vowel does not open a diphthong: `ɔːɪ` in "drawing" is two vowels.
_ENDS_A_SYMBOL = "ː\u032f"


class _Match(NamedTuple):
    """A run of IPA sounds that is one symbol of the table, with that symbol's phones."""

    symbol: Symbol
    sounds: Sequence[Sound]
    names: str
    foreign: bool = False

    @property
    def gap(self) -> Gap:
        """The widest gap inside it."""
        return max((sound.gap for sound in self.sounds[1:]), default=Gap.TIED)


class IpaReader:
    """Parses one lexicon's IPA. Conventions differ, so it first surveys a sample of entries."""

    def __init__(self, table: PhoneTable, sample: Iterable[Entry] = ()) -> None:
        self._table = table
        #: How often each foreign symbol has been read, with the phones that it became.
        self.foreign: Counter[tuple[str, tuple[str, ...]]] = Counter()
        self._ignored = ALWAYS_IGNORED + table.ignored
        exact = {phone.ipa: name for name, phone in table.phones.items()}
        self._verbatim = {canonical(ipa): name for ipa, name in exact.items()}
        self._verbatim |= {normalize("NFD", ipa): name for ipa, name in exact.items()} | exact
        self._symbols = _symbols_of(table)
        marked = {s[0] for s in self._symbols if has_prosodic_marks(s[0])}
        marked |= {*map(canonical, marked)}
        self._uncut = sorted(marked | {s.replace("ː", ":") for s in marked}, key=len, reverse=True)
        self._longest = max(map(len, self._symbols))
        self._openers = {symbol[0][0] for symbol in self._symbols if len(symbol) > 1}
        self._written_whole: set[str] = set()
        self._lookup, self._segment = cache(self._look_up), cache(table.segment)
        self._sounds_of = lru_cache(4096)(self._sounds_of_symbol)
        self._rules = Rules(table)
        self._survey(list(sample))

    def is_phone(self, symbol: str) -> bool:
        """Whether `symbol` is one symbol of the table's IPA."""
        return bool(
            self._lookup(tuple(sound.key for sound in sounds_of(symbol, self._uncut)), Gap.TIED)
        )

    def read(self, word: str, symbols: Sequence[str]) -> list[Segment]:
        """Return a pronunciation's segments, or raise `UnknownPhone`."""
        matches = self._matches(word, symbols)
        segments: list[Segment] = []
        for place, match in enumerate(matches):
            first = match.sounds[0]
            written = first.written
            for sound in match.sounds[1:]:
                written += " " * (sound.gap == Gap.SPACED) + sound.written
            ruled = None
            if match.symbol in self._rules.readings:
                ruled = self._rules.read(match.symbol, word, [m.names for m in matches], place)
            if ruled == "":  # It is no phone.
                continue
            segment = self._segment(written, ruled or self._verbatim.get(written, match.names))
            if match.foreign and not ruled:
                self.foreign["".join(match.symbol), segment.phones] += 1
            if first.gap == Gap.MARKED:
                segment = Segment(*segment[:3], first.after_boundary, first.after_stress)
            segments.append(segment)
        return segments

    def _survey(self, sample: list[Entry]) -> None:
        uses: Counter[Symbol] = Counter()
        whole: Counter[str] = Counter()
        spaced: Counter[str] = Counter()
        for word, symbols, _ in sample:
            try:
                matches = self._matches(word, symbols)
            except UnknownPhone:
                continue
            for match in matches:
                uses[match.symbol] += 1
                if len(match.sounds) > 1:
                    (spaced if match.gap == Gap.SPACED else whole)[match.names] += 1
        # A lexicon that writes a phone as one symbol, `ɔɪ`, means two phones by `ɔ ɪ`.
        self._written_whole = {names for names, n in whole.items() if 10 * n >= spaced[names]}

        self._rules = Rules(self._table, lambda symbol: uses[symbol] > _OFTEN * len(sample))

    def _sounds_of_symbol(self, symbol: str, spaced: bool) -> list[Sound]:
        """Return a symbol's sounds. Those of one spaced symbol, `ɪə`, count as tied."""
        sounds = [
            sound
            for sound in sounds_of(symbol, self._uncut)
            if sound.key.strip(self._ignored) or (sound.key,) in self._symbols
        ]
        unmarked = spaced and all(sound.gap <= Gap.ADJACENT for sound in sounds[1:])
        if unmarked and self._lookup(tuple(sound.key for sound in sounds), Gap.TIED):
            return [sounds[0], *(sound._replace(gap=Gap.TIED) for sound in sounds[1:])]
        return sounds

    def _sounds(self, symbols: Sequence[str]) -> list[Sound]:
        sounds: list[Sound] = []
        marks = ""
        for symbol in symbols:
            own = self._sounds_of(f"{marks} {symbol}" if marks else symbol, len(symbols) > 1)
            if is_silence(symbol):
                own = [Sound(symbol, "", Gap.MARKED)]
            sounds += own
            # A mark at the end of a symbol, or on its own, belongs to the next sound.
            marks = "" if own else marks
            if not own or not has_prosodic_marks(own[-1].key):
                marks += symbol[len(symbol.rstrip(".-ˈˌ")) :]
        return sounds

    def _matches(self, word: str, symbols: Sequence[str]) -> list[_Match]:
        """Cut a pronunciation into the table's symbols, taking the longest from the left."""
        sounds, matches, start = self._sounds(symbols), [], 0
        while start < len(sounds):
            joined = sounds[start].key[:1] in self._openers and self._joined(word, sounds, start)
            matches.append(joined or self._single(sounds[start]))
            start += len(matches[-1].sounds)
        return matches

    def _single(self, sound: Sound) -> _Match:
        if not sound.key:
            return _Match((), [sound], "")
        if not (found := self._lookup((sound.key,), Gap.TIED)):
            raise UnknownPhone(sound.written)
        return _Match(found[0], [sound], *found[1:])

    def _joined(self, word: str, sounds: Sequence[Sound], start: int) -> _Match | None:
        """Return the diphthong or affricate that starts here, if one does."""
        for end in range(min(start + self._longest, len(sounds)), start + 1, -1):
            span = sounds[start:end]
            gap = max(sound.gap for sound in span[1:])
            if not (found := self._lookup(tuple(sound.key for sound in span), gap)):
                continue
            match = _Match(found[0], span, *found[1:])
            if gap == Gap.TIED:
                return match
            following = sounds[end] if end < len(sounds) else None
            if (following and following.gap == Gap.TIED) or (
                gap == Gap.SPACED and match.names in self._written_whole
            ):
                continue
            after = self._single(following).names if following else ""
            if not self._rules.keeps_apart(match.symbol, word, after):
                return match
        return None

    def _look_up(self, keys: Symbol, gap: Gap) -> tuple[Symbol, str, bool] | None:
        """Return the table's symbol for these sounds, its phones, and whether it is foreign."""
        if not keys or len(keys) > self._longest:
            return None
        inside = "".join(letter for letter in self._ignored if letter not in _ENDS_A_SYMBOL)
        forms = [plainer_forms(key, inside) for key in keys[:-1]]
        for symbol in itertools.product(*forms, plainer_forms(keys[-1], self._ignored)):
            readings = self._symbols.get(symbol, {})
            if allowed := [widest for widest in readings if gap <= widest]:
                return symbol, *readings[min(allowed)]
        return None


def _symbols_of(table: PhoneTable) -> dict[Symbol, dict[Gap, tuple[str, bool]]]:
    """Index a table's IPA. Its `a ɪ` also matches `aɪ` and `a͡ɪ`, but not the other way round."""
    exact = {phone.ipa: name for name, phone in table.phones.items()}
    symbols: dict[Symbol, dict[Gap, tuple[str, bool]]] = {}
    for readings in (table.foreign, table.spellings, exact):
        for text, names in readings.items():
            later = [] if has_prosodic_marks(text) else sounds_of(text)[1:]
            widest = max((sound.gap for sound in later), default=Gap.TIED)
            symbols.setdefault(symbol_of(text), {})[widest] = names, readings is table.foreign
    return symbols
