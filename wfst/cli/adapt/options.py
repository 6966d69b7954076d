"""The options and inputs of the `wfst adapt` commands that compile a lang directory."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, NamedTuple

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import Encoding, Json, number_option, output_option, switch_option
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.usage import only_with

if TYPE_CHECKING:
    from wfst.recipe.adapted import GraphBuilder, LangSettings


class LangInputs(NamedTuple):
    """What a lang directory is compiled from, apart from its grammar, and what builds its graph."""

    lexicon: "wfst.Lexicon"
    g2p: "wfst.G2P | None"
    earlier: "LangSettings | None"
    build_graph: "GraphBuilder | None" = None


@option_group
class KaldiOptions:
    """The Kaldi model, if its graph is to be built too."""

    kaldi_model: Annotated[
        str | None,
        click.option(
            "--kaldi-model",
            metavar="DIR",
            help="Also build HCLG, for this folder with tree and final.mdl.",
        ),
    ]
    self_loop_scale: Annotated[
        float | None,
        click.option(
            "--self-loop-scale",
            type=click.FloatRange(0),
            help="As in `wfst graph kaldi`.  [default: 1.0 for a chain model, or else 0.1]",
        ),
    ]
    transition_scale: Annotated[
        float, number_option("--transition-scale", 1.0, "As in `wfst graph kaldi`.", 0)
    ]
    remove_oov: Annotated[
        bool, switch_option("--remove-oov", "Leave the unknown word's paths out of HCLG.")
    ]
    lookahead: Annotated[
        bool, switch_option("--lookahead", "Write HCLr.fst and Gr.fst in place of HCLG.fst.")
    ]
    encoding: Encoding

    def applied_to(self, inputs: LangInputs) -> LangInputs:
        """Return `inputs` with the model's phone numbers and its graph's builder."""
        from wfst.graph.acoustic.kaldi.model import tree_of
        from wfst.recipe.adapted import with_model_phones
        from wfst.recipe.kaldi_models import graph_for

        options = ("self_loop_scale", "transition_scale", "remove_oov", "lookahead")
        only_with("--kaldi-model", self.kaldi_model, *options)
        if not self.kaldi_model:
            return inputs
        tree_of(model := wfst.read_kaldi_model(self.kaldi_model, encoding=self.encoding))
        settings = self.self_loop_scale, self.transition_scale, self.remove_oov

        def build_graph(lang: wfst.Lang) -> wfst.DecoderGraph | wfst.LookaheadGraph:
            if self.lookahead:
                return graph_for(wfst.lookahead_graph, lang, model, *settings)
            return graph_for(wfst.kaldi_graph, lang, model, *settings)

        earlier = with_model_phones(inputs.earlier, model, inputs.lexicon, self.encoding)
        return inputs._replace(earlier=earlier, build_graph=build_graph)


@option_group
class LangOptions:
    """How to compile the adapted model, and where to write it."""

    output: Annotated[
        str, output_option("DIR", "The folder to write: lm.arpa, the lexicon, lang and any graph.")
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
    kaldi: KaldiOptions
    reading: LexiconOptions
    as_json: Json

    def read(self, lexicon: str, model: str | None) -> LangInputs:
        """Check the output, and read the inputs. An adapted `model` has its lang beside it."""
        from wfst.files.writing import check_folder
        from wfst.recipe.adapted import MANIFEST, earlier_lang

        check_folder(self.output, MANIFEST.owned_files)
        earlier = earlier_lang(self.lang, model, self.kaldi.encoding)
        entries, g2p = self.reading.read(lexicon), wfst.read_g2p(self.g2p) if self.g2p else None
        return self.kaldi.applied_to(LangInputs(entries, g2p, earlier))

    def write(self, model: "wfst.Grammar", inputs: LangInputs, facts: Mapping[str, object]) -> None:
        from wfst.files.writing import atomic_folder
        from wfst.recipe.adapted import MANIFEST, write_adapted, write_graph_of

        with atomic_folder(self.output, MANIFEST.owned_files) as new:
            lang = write_adapted(new, model, inputs.lexicon, inputs.g2p, inputs.earlier)
            if inputs.build_graph:
                write_graph_of(lang, inputs.build_graph, new)
            MANIFEST.write_listing(new, dict(facts))
        print_facts({"output": self.output, **wfst.info(model), **facts}, self.as_json)
