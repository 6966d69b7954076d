"""The `wfst lm` commands that measure a grammar, check it and draw sentences from it."""

from typing import Annotated

import click

import wfst
from wfst.cli.lm.options import CueOptions
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import GrammarOptions
from wfst.cli.shared.options import Json, Seed, count_option, file_option, number_option
from wfst.cli.shared.printing import print_facts, print_json
from wfst.cli.shared.text_options import CorpusOptions
from wfst.cli.shared.usage import check_outputs

_EpsilonBackoff = Annotated[
    bool | None,
    click.option(
        "--epsilon-backoff/--sum-paths",
        default=None,
        help="Take an acceptor's epsilon arcs as back-off arcs, or sum over them.  [default: sum]",
    ),
]


@command("eval")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@file_option("--per-sentence", "Write each sentence's log probability, as a table.")
def eval_command(
    model: str,
    text: tuple[str, ...],
    per_sentence: str | None,
    epsilon_backoff: _EpsilonBackoff,
    context: CueOptions,
    corpora: CorpusOptions,
    grammars: GrammarOptions,
    as_json: Json,
) -> None:
    """Give the perplexity of a text under any grammar, or a lang directory's G."""
    from wfst.lm.evaluation import write_sentence_scores
    from wfst.progress import logger

    check_outputs(per_sentence or None)
    grammar, corpus = grammars.read(model), corpora.read(text)
    result = wfst.evaluate(
        grammar,
        corpus,
        cues=context.read(),
        force_backoff=context.force_backoff,
        force_backoff_unk=context.force_backoff_unk,
        epsilon_backoff=epsilon_backoff,
    )
    if per_sentence:
        write_sentence_scores(result, corpus, per_sentence)
    if per_sentence != "-":
        facts = {k: value for k, value in vars(result).items() if not k.startswith("sentence_")}
        print_facts(facts, as_json)
    if result.oovs:
        logger.info("With OOVs, perplexities compare only between grammars of one vocabulary.")


@command("check")
@click.argument("model")
@number_option("--tolerance", 0.001, "How far a sum may be from one.", 0)
def check_command(
    model: str,
    tolerance: float,
    epsilon_backoff: _EpsilonBackoff,
    grammars: GrammarOptions,
    as_json: Json,
) -> None:
    """Check that a grammar's probabilities sum to one after every history."""
    from wfst.lm.acceptor import with_epsilons_as

    result = wfst.check_normalization(with_epsilons_as(grammars.read(model), epsilon_backoff))
    is_normalized = result.error <= tolerance
    print_facts({"ok": is_normalized, **vars(result)}, as_json)
    if not is_normalized:
        raise wfst.InputError(f"{model} is not normalised: a sum is {result.error:.3g} from one.")


@command("sample")
@click.argument("model")
@click.option(
    "-n",
    "--count",
    type=click.IntRange(0),
    default=10,
    show_default=True,
    help="How many sentences to print.",
)
@count_option("--max-words", 100, "Cut a sentence short at this many words.")
def sample_command(
    model: str, count: int, max_words: int, seed: Seed, grammars: GrammarOptions, as_json: Json
) -> None:
    """Print random sentences of a grammar, as they are drawn."""
    from wfst.lm.distribution import sample_batches

    batches = sample_batches(grammars.read(model), count, seed, max_words)
    if as_json:
        print_json({"sentences": [" ".join(words) for batch in batches for words in batch]})
        return
    for batch in batches:
        click.echo("".join(f"{' '.join(words)}\n" for words in batch), nl=False)
