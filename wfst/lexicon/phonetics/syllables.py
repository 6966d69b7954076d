"""Cut a pronunciation into syllables, by sonority and permitted onsets."""

import itertools
from collections.abc import Sequence

from wfst.lexicon.phonetics.phone_sets import PhoneTable, Segment


class Syllabifier:
    """Splits pronunciations into syllables by the maximal onset principle.

    Each vowel is a nucleus. Boundaries that the lexicon marks are kept, and what lies between them
    is cut further only if it has several vowels. A word with no vowel is one syllable.
    """

    def __init__(self, table: PhoneTable) -> None:
        self._table = table
        self._onsets = {tuple(onset.split()) for onset in table.onsets or ()}

    def split(self, segments: Sequence[Segment]) -> list[Sequence[Segment]]:
        """Return the segments of each syllable."""
        nuclei = [
            place
            for place, segment in enumerate(segments)
            if any(map(self._table.is_nucleus, segment.phones))
        ]
        cuts = self._marked_cuts(segments, nuclei)
        for before, after in itertools.pairwise(nuclei):
            places = range(before + 1, after + 1)
            if cuts.isdisjoint(places):
                cuts.add(next(place for place in places if self._is_onset(segments[place:after])))
        return [segments[start:end] for start, end in itertools.pairwise(sorted(cuts))]

    def _marked_cuts(self, segments: Sequence[Segment], nuclei: Sequence[int]) -> set[int]:
        cuts = {0, len(segments)}
        for place, segment in enumerate(segments):
            if segment.after_boundary:
                cuts.add(place)
            if not segment.phones:  # Silence stands alone.
                cuts.update((place, place + 1))
        # Some dictionaries put the stress mark before the vowel or inside the onset, `sˈwɪm`.
        # It is a boundary only before a consonant, and with a vowel on each side.
        for place, segment in enumerate(segments):
            if segment.after_stress and place not in cuts and place not in nuclei:
                start = max(cut for cut in cuts if cut < place)
                end = min(cut for cut in cuts if cut > place)
                around = [nucleus for nucleus in nuclei if start <= nucleus < end]
                if around and around[0] < place < around[-1]:
                    cuts.add(place)
        return cuts

    def _is_onset(self, segments: Sequence[Segment]) -> bool:
        table = self._table
        phones = tuple(phone for segment in segments for phone in segment.phones)
        if phones and phones[0] in table.glides:
            # It closes the diphthong before it.
            return False
        if len(phones) > 1 and phones[-1] in table.glides:
            phones = phones[:-1]
        if len(phones) <= 1:
            return not set(phones) & set(table.never_onsets)
        if len(segments) == 1 and table.phones[phones[-1]].sonority == len(table.sonority) - 2:
            # One sound that the set writes with a glide, as `ɲ` is `N Y` in "onion".
            return True
        if table.onsets is not None:
            return phones in self._onsets
        # With no list, sonority must rise clearly at each step towards the vowel.
        levels = [table.phones[phone].sonority for phone in phones]
        return all(later - earlier >= 2 for earlier, later in itertools.pairwise(levels))
