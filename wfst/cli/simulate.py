"""`wfst simulate`: simulated acoustic and visual scores for a text."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import Json, Seed, number_option, output_option
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.text_options import CorpusOptions
from wfst.cli.shared.usage import only_with


@command("simulate")
@click.argument("lexicon")
@click.argument("text", nargs=-1, required=True)
@output_option("DIR", "The folder to write.")
@click.option(
    "--language",
    metavar="en-US|en-GB|pt-PT|pt-BR|FILE",
    help="Also simulate video, with this language's visemes.",
)
@number_option(
    "--noise", 1.0, "The audio noise's standard deviation. That of the HMM states' means is 1.", 0
)
@number_option("--visual-noise", 1.0, "The video noise's standard deviation.", 0)
def simulate_command(
    lexicon: str,
    text: tuple[str, ...],
    output: str,
    language: str | None,
    noise: float,
    visual_noise: float,
    seed: Seed,
    reading: LexiconOptions,
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Make simulated scores for TEXT, and their HMMs, to try decoding with no speech at hand."""
    from wfst.files.writing import check_folder
    from wfst.simulation.simulation import MANIFEST

    only_with("--language", language, "visual_noise")
    check_folder(output, MANIFEST.owned_files)
    entries, corpus = reading.read(lexicon), corpora.read(text)
    simulation = wfst.simulate(
        corpus, entries, language=language, noise=noise, visual_noise=visual_noise, seed=seed
    )
    simulation.write(output)
    facts = {"output": output, "utterances": len(simulation.references), "simulated": True}
    print_facts(facts, as_json)
