"""The rules and tags of a decoder's hypotheses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from wfst.decode.composition.composition import Composition
from wfst.lm.rules.grammar import RuleGrammar, sentence_parser
from wfst.lm.rules.parse import Parse
from wfst.lm.slots import Filler


@dataclass(frozen=True, eq=False)
class Parser:
    """A rule grammar, with the slots that the decoder has filled."""

    rules: RuleGrammar
    slots: Mapping[str, Filler]
    composition: Composition | None

    @cached_property
    def parse(self) -> Callable[[Sequence[str]], Parse]:
        """Long lists take a while to prepare, so that waits for the first sentence."""
        slots = dict(self.slots)
        for word, own in self.slots.items():
            if self.composition and isinstance(own, list):
                slots[word] = list(map(self.composition.as_written, own))
        return sentence_parser(self.rules, slots)
