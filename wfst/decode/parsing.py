"""The rules and tags of a decoder's hypotheses."""

from collections.abc import Callable, Sequence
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
    composition: Composition | None

    @cached_property
    def parse(self) -> Callable[[Sequence[str]], Parse]:
        """Long lists take a while to prepare, so that waits for the first sentence."""
        slots: dict[str, Filler] = {}
        if self.composition:
            written = self.composition.as_written
            for word, own in self.composition.additions.slots.items():
                slots[word] = list(map(written, own)) if isinstance(own, list) else own
        return sentence_parser(self.rules, slots)
