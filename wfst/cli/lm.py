"""`wfst lm`: train, mix, prune and evaluate grammars."""

from typing import Any

import click

import wfst
from wfst.cli.common import (
    Numbers,
    as_usage_error,
    encoding_option,
    json_option,
    options,
    output_option,
    print_facts,
    quiet_option,
    require_for,
)

_SMOOTHINGS = ["add-one", "linear", "absolute", "witten-bell", "katz", "kneser-ney"]
_FORCED = click.Choice(["inclusive", "exclusive"])

_corpus_options = options(
    click.option(
        "--lowercase/--keep-case", default=None, help="Lower the text.  [default: CoNLL-U only]"
    ),
    click.option("--keep-punctuation", is_flag=True, help="Keep CoNLL-U's punctuation."),
    click.option("--split-contractions", is_flag=True, help="Take CoNLL-U's `do` as `de o`."),
)
_vocabulary_options = options(
    click.option("--vocab", metavar="FILE", help="Keep only the words of this list."),
    click.option("--lexicon", metavar="FILE", help="Keep only the words of this lexicon."),
    click.option("--top", type=click.IntRange(1), help="Keep only this many commonest words."),
    click.option("--min-count", type=click.IntRange(1), help="Keep only words seen this often."),
)
_cue_options = options(
    click.option("--cues", metavar="FILE", help="Context cues: words that are never predicted."),
    click.option("--force-backoff", type=_FORCED, help="Cut histories at <s> and the cues."),
    click.option("--force-backoff-unk", type=_FORCED, help="Cut histories at <unk>."),
)
_model_options = options(
    click.option("--words", metavar="FILE", help="The words.txt of a numbered acceptor."),
    click.option("--clamp-positive", is_flag=True, help="Read positive log probabilities as 0."),
)
_common_options = options(encoding_option, json_option, quiet_option)


@click.group("lm")
def group() -> None:
    """Train, mix, prune and evaluate grammars."""


class _Inputs:
    """Reads a command's files.

    It removes from `settings` the options that say how. Those that are left have the names of the
    library function's arguments, and the command passes them on.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self.encoding = settings.pop("encoding")
        self.as_json = settings.pop("as_json")
        self._lowercase = settings.pop("lowercase", None)
        self._punctuation = settings.pop("keep_punctuation", False)
        self._split = settings.pop("split_contractions", False)
        self._vocab, self._lexicon = settings.pop("vocab", None), settings.pop("lexicon", None)
        self._cues, self._words = settings.pop("cues", None), settings.pop("words", None)
        self._clamp = settings.pop("clamp_positive", False)

    def check_output(self, output: str, texts: tuple[str, ...]) -> None:
        from wfst.files.writing import check_file

        check_file(output, filter(None, (*texts, self._vocab, self._lexicon, self._cues)))

    def corpus(self, paths: tuple[str, ...]) -> "wfst.Corpus":
        return wfst.read_corpus(
            paths,
            lowercase=self._lowercase,
            punctuation=self._punctuation,
            split_contractions=self._split,
            encoding=self.encoding,
        )

    def model(self, path: str) -> "wfst.Grammar":
        words = wfst.read_symbols(self._words, encoding=self.encoding) if self._words else None
        return wfst.read_grammar(
            path, words=words, encoding=self.encoding, clamp_positive=self._clamp
        )

    def ngram(self, path: str, purpose: str) -> "wfst.Grammar":
        model = self.model(path)
        if wfst.info(model)["kind"] != "ngram":
            raise wfst.InputError(f"{path}: only n-gram (ARPA) models can be {purpose}.")
        return model

    def vocabulary(self) -> set[str] | None:
        lists = [set(self._word_list(self._vocab))] if self._vocab else []
        if self._lexicon:
            lists.append(set(wfst.read_lexicon(self._lexicon, encoding=self.encoding).words))
        return set.intersection(*lists) if lists else None

    def cues(self) -> list[str]:
        return self._word_list(self._cues) if self._cues else []

    def _word_list(self, path: str) -> list[str]:
        from wfst.text.words import read_word_list

        return read_word_list(path, encoding=self.encoding)

    def finish(self, grammar: "wfst.Grammar", output: str, **more: Any) -> None:
        """Write a grammar and describe it, unless it goes to standard output itself."""
        wfst.write_grammar(grammar, output)
        if output != "-":
            print_facts({**wfst.info(grammar), **more}, self.as_json)


@group.command("train")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL.arpa", "The ARPA file to write.")
@click.option(
    "--order", type=click.IntRange(1), default=3, show_default=True, help="The n of n-gram."
)
@click.option(
    "--smoothing",
    type=click.Choice(_SMOOTHINGS),
    default="kneser-ney",
    show_default=True,
    help="How probability is kept for unseen n-grams.",
)
@click.option(
    "--interpolate/--backoff",
    default=None,
    help="The smoothing's form.  [default: interpolated for kneser-ney only]",
)
@click.option(
    "--cutoffs",
    type=Numbers(int),
    default="0",
    help="Drop n-grams seen this often or less, from bigrams up: 0,1.",
)
@click.option(
    "--katz-threshold",
    type=click.IntRange(2),
    default=6,
    show_default=True,
    help="The highest count that katz discounts.",
)
@_vocabulary_options
@click.option(
    "--vocab-type",
    type=click.IntRange(0, 2),
    default=1,
    show_default=True,
    help="0: closed. 1: <unk> is trained like any word. 2: <unk> gets a share of the discounts.",
)
@click.option(
    "--oov-fraction",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.5,
    show_default=True,
    help="That share.",
)
@_cue_options
@_corpus_options
@_common_options
def train_command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Train an n-gram model on plain text, a sentence to a line, or on CoNLL-U."""
    from wfst.lm.ngram.training import check_options

    inputs = _Inputs(settings)
    with as_usage_error():
        check_options(*(settings[key] for key in ("order", "smoothing", "interpolate", "cutoffs")))
    require_for("katz_threshold", settings["smoothing"] == "katz", "--smoothing katz")
    require_for("oov_fraction", settings["vocab_type"] == 2, "--vocab-type 2")
    inputs.check_output(output, text)
    settings.update(vocabulary=inputs.vocabulary(), cues=inputs.cues())
    inputs.finish(wfst.train_ngram(inputs.corpus(text), **settings), output)


@group.command("word-pair")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The grammar to write.")
@click.option(
    "--weights",
    type=click.Choice(["uniform", "unigram", "raw-unigram"]),
    default="uniform",
    show_default=True,
    help="How likely each of a word's successors is.",
)
@_vocabulary_options
@_corpus_options
@_common_options
def word_pair_command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Collect which words follow which, and print the branching factors."""
    inputs = _Inputs(settings)
    inputs.check_output(output, text)
    settings.update(vocabulary=inputs.vocabulary())
    inputs.finish(wfst.train_word_pair(inputs.corpus(text), **settings), output)


@group.command("mix")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@output_option("OUT", "The ARPA file to write.")
@click.option(
    "--weights", type=Numbers(float), help="One for each model: 0.7,0.3.  [default: equal]"
)
@click.option(
    "--tune", metavar="TEXT", multiple=True, help="Held-out text, to find the weights on."
)
@_corpus_options
@_model_options
@_common_options
def mix_command(
    models: tuple[str, ...],
    output: str,
    weights: tuple[float, ...] | None,
    tune: tuple[str, ...],
    **settings: Any,
) -> None:
    """Mix ARPA models, of any vocabularies and orders, into one."""
    from wfst.lm.ngram.mixing import check_weights

    inputs = _Inputs(settings)
    if weights and tune:
        raise click.UsageError("give --weights or --tune, not both.")
    with as_usage_error():
        shares = check_weights(weights, len(models))
    inputs.check_output(output, (*models, *tune))
    held_out = inputs.corpus(tune) if tune else None
    grammars = [inputs.ngram(path, "mixed") for path in models]
    if held_out:
        shares = wfst.tune_weights(grammars, held_out)
    inputs.finish(wfst.mix(grammars, shares), output, weights=shares)


@group.command("prune")
@click.argument("model")
@output_option("OUT", "The ARPA file to write.")
@click.option(
    "--threshold",
    type=click.FloatRange(0),
    help="Drop n-grams whose loss raises perplexity by less than this share.",
)
@click.option("--size", type=click.IntRange(1), help="Or keep this many n-grams in all.")
@_model_options
@_common_options
def prune_command(
    model: str, output: str, threshold: float | None, size: int | None, **settings: Any
) -> None:
    """Shrink an ARPA model by entropy pruning."""
    inputs = _Inputs(settings)
    if (threshold is None) == (size is None):
        raise click.UsageError("give either --threshold or --size.")
    inputs.check_output(output, (model,))
    inputs.finish(wfst.prune(inputs.ngram(model, "pruned"), threshold=threshold, size=size), output)


@group.command("eval")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@click.option("--per-sentence", metavar="FILE", help="Write each sentence's score, as a table.")
@_cue_options
@_corpus_options
@_model_options
@_common_options
def eval_command(
    model: str, text: tuple[str, ...], per_sentence: str | None, **settings: Any
) -> None:
    """Give the perplexity of a text under any grammar, or a lang directory's G."""
    from wfst.lm.evaluation import write_sentence_scores

    inputs = _Inputs(settings)
    if per_sentence:
        inputs.check_output(per_sentence, (model, *text))
    grammar, corpus = inputs.model(model), inputs.corpus(text)
    result = wfst.evaluate(grammar, corpus, cues=inputs.cues(), **settings)
    if per_sentence:
        write_sentence_scores(result, corpus, per_sentence)
    if per_sentence != "-":
        facts = {
            key: value for key, value in vars(result).items() if not key.startswith("sentence_")
        }
        print_facts(facts, inputs.as_json)


@group.command("check")
@click.argument("model")
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=0.001,
    show_default=True,
    help="How far a sum may be from one.",
)
@_model_options
@_common_options
def check_command(model: str, tolerance: float, **settings: Any) -> None:
    """Check that a grammar sums to one in every context."""
    inputs = _Inputs(settings)
    result = wfst.check_normalization(inputs.model(model))
    is_sound = result.error <= tolerance
    print_facts({"ok": is_sound, **vars(result)}, inputs.as_json)
    if not is_sound:
        raise wfst.InputError(f"{model} is not normalised: a sum is {result.error:.3g} from one.")


@group.command("sample")
@click.argument("model")
@click.option(
    "-n", "--count", type=click.IntRange(0), default=10, show_default=True, help="Sentences."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds the draw.")
@click.option(
    "--max-words", type=click.IntRange(1), default=100, show_default=True, help="Cut them here."
)
@_model_options
@_common_options
def sample_command(model: str, **settings: Any) -> None:
    """Print random sentences of a grammar."""
    inputs = _Inputs(settings)
    lines = [" ".join(words) for words in wfst.sample_sentences(inputs.model(model), **settings)]
    if inputs.as_json:
        print_facts({"sentences": lines}, as_json=True)
    else:
        click.echo("".join(f"{line}\n" for line in lines), nl=False)
