"""The options and inputs of the `wfst adapt` commands that compile a lang directory."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, NamedTuple

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import Json, output_option
from wfst.cli.shared.printing import print_facts

if TYPE_CHECKING:
    from wfst.recipe.adapted import LangSettings


class LangInputs(NamedTuple):
    """What a lang directory is compiled from, apart from its grammar."""

    lexicon: "wfst.Lexicon"
    g2p: "wfst.G2P | None"
    earlier: "LangSettings | None"


@option_group
class LangOptions:
    """How to compile the adapted model, and where to write it."""

    output: Annotated[
        str, output_option("DIR", "The folder to write: lm.arpa, the lexicon and lang.")
    ]
    g2p: Annotated[
        str | None,
        click.option("--g2p", metavar="MODEL", help="Guess the pronunciations that are lacking."),
    ]
    lang: Annotated[
        str | None,
        click.option(
            "--lang", metavar="LANG", help="The lang directory whose numbering and options to keep."
        ),
    ]
    reading: LexiconOptions
    as_json: Json

    def read(self, lexicon: str, model: str | None) -> LangInputs:
        """Check the output, and read the inputs. An adapted `model` has its lang beside it."""
        from wfst.files.writing import check_folder
        from wfst.recipe.adapted import MANIFEST, earlier_lang

        check_folder(self.output, MANIFEST.owned_files)
        earlier = earlier_lang(self.lang, model)
        entries = self.reading.read(lexicon)
        return LangInputs(entries, wfst.read_g2p(self.g2p) if self.g2p else None, earlier)

    def write(self, model: "wfst.Grammar", inputs: LangInputs, facts: Mapping[str, object]) -> None:
        from wfst.files.writing import atomic_folder
        from wfst.recipe.adapted import MANIFEST, write_adapted

        with atomic_folder(self.output, MANIFEST.owned_files) as new:
            write_adapted(new, model, inputs.lexicon, inputs.g2p, inputs.earlier)
            MANIFEST.write_listing(new, dict(facts))
        print_facts({"output": self.output, **wfst.info(model), **facts}, self.as_json)
