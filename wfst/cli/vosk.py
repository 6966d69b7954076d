"""`wfst vosk`: a small Vosk model with another grammar."""

from dataclasses import dataclass
from pathlib import Path

import click

import wfst
from wfst.cli.lm.options import Cutoffs, Order, SmoothingOptions, VocabularyOptions
from wfst.cli.shared.commands import command, plain_parameters
from wfst.cli.shared.fst_options import GrammarOptions
from wfst.cli.shared.options import Encoding, Json, output_option, switch_option
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.text_options import CorpusOptions
from wfst.cli.shared.usage import as_usage_error, not_with


@dataclass(frozen=True)
class _TrainingOptions:
    order: Order
    method: SmoothingOptions
    cutoffs: Cutoffs
    vocabulary: VocabularyOptions
    corpora: CorpusOptions

    def train(self, path: str) -> "wfst.Grammar":
        from wfst.lm.ngram.training.settings import check_options
        from wfst.vosk.words import with_one_unknown

        with as_usage_error():
            check_options(self.order, self.method.smoothing, self.method.interpolate, self.cutoffs)
        return wfst.train_ngram(
            with_one_unknown(self._read(path)),
            order=self.order,
            smoothing=self.method.smoothing,
            interpolate=self.method.interpolate,
            cutoffs=self.cutoffs,
            vocabulary=self.vocabulary.read(),
            top=self.vocabulary.top,
            min_count=self.vocabulary.min_count,
        )

    def _read(self, path: str) -> "wfst.Corpus":
        from wfst.vosk.sentences import piped_sentences, read_phrase_list

        lowercase = bool(self.corpora.lowercase)
        if not _is_file(path):
            name = "standard input" if path == "-" else path
            return piped_sentences(name, self.corpora.read(path), lowercase)
        return read_phrase_list(path, self.corpora.encoding, lowercase) or self.corpora.read(path)


@command("vosk")
@click.argument("model")
@click.argument("grammar")
@output_option("NEW_MODEL", "The model folder to write.")
@click.option(
    "--mix-weight",
    type=click.FloatRange(0, 1, min_open=True),
    help="Mix GRAMMAR, at this weight, with the model's own grammar.  [default: replace it]",
)
@switch_option("--remove-oov", "Leave out the unknown word, so that Vosk never answers [unk].")
@click.option(
    "--max-missing",
    type=click.FloatRange(0, 1),
    default=0.5,
    show_default=True,
    help="The share of the grammar that may be words that the model cannot say.",
)
@click.option(
    "--train/--no-train",
    default=None,
    help="Whether GRAMMAR is text to train on.  [default: detected, but a pipe is a grammar]",
)
def vosk_command(
    model: str,
    grammar: str,
    output: str,
    mix_weight: float | None,
    remove_oov: bool,
    max_missing: float,
    train: bool | None,
    training: _TrainingOptions,
    grammars: GrammarOptions,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Give a small Vosk model another grammar, or mix one into its own.

    MODEL is an unpacked model that has HCLr.fst and Gr.fst. GRAMMAR is an ARPA model, a word-pair
    or hybrid grammar, a JSGF, SRGS or FSG grammar, an acceptor, a lang directory, or text to train
    an n-gram model on, a sentence to a line or a JSON list of phrases.
    """
    from wfst.vosk.layout import check_destination, find_layout

    check_destination(find_layout(model), output)
    seems_text = _is_text(grammar, encoding)
    is_text = seems_text if train is None else train
    unused = plain_parameters(GrammarOptions if is_text else _TrainingOptions)
    names = [option.name for option in unused if option.name != "encoding"]
    not_with("text to train on" if is_text else "a grammar that is already trained", True, *names)
    facts = wfst.adapt_vosk_model(
        model,
        training.train(grammar) if is_text else grammars.read(grammar),
        output,
        mix_weight=mix_weight,
        remove_oov=remove_oov,
        max_missing=max_missing,
        encoding=encoding,
    )
    counts = {"missing_words": len(facts["missing_words"]), "left_out": facts["left_out"] or None}
    print_facts({"output": output} | facts | ({} if as_json else counts), as_json)


def _is_file(path: str) -> bool:
    return path != "-" and Path(path).is_file()


def _is_text(path: str, encoding: str | None) -> bool:
    """Whether a file is text to train on."""
    from wfst.files.kinds import Kind, rule_kind
    from wfst.files.reading import Source

    if not _is_file(path):
        return False
    with Source(path, encoding) as source:
        has_rules = rule_kind(source.kind, source.opening)
        return source.kind in (Kind.TEXT, Kind.CONLLU) and not has_rules
