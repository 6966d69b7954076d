"""`wfst demo`: the whole pipeline on a small example."""

import logging
import textwrap
from pathlib import Path

import click

import wfst
from wfst.cli.compile import print_lang
from wfst.cli.shared.commands import command
from wfst.cli.verify import print_verification

_DATA = Path(__file__).parents[1] / "languages/pt/demo"
_LEXICON, _GRAMMAR = _DATA / "lexicon.txt", _DATA / "grammar.arpa"


@command("demo")
@click.option(
    "-o", "--output", metavar="DIR", default="wfst-demo", show_default=True, help="Where to build."
)
def demo_command(output: str) -> None:
    """Compile and check a small European Portuguese example, and decode simulated speech."""
    from wfst.warming.cache import warming_the_decoder

    _check_lang_is_the_demos(output)
    with warming_the_decoder():
        graph, grammar, simulation = _build_and_check(output)
    click.echo(f"\n{_two_passes(graph, grammar, simulation)}")
    click.echo(f"\nNext, try: wfst draw {Path(output, 'LG.fst')} -o LG.svg")


def _build_and_check(output: str) -> tuple["wfst.DecoderGraph", "wfst.Grammar", "wfst.Simulation"]:
    from wfst.graph.lang.lang import write_lang

    lexicon, grammar = wfst.read_lexicon(_LEXICON), wfst.read_grammar(_GRAMMAR)
    lang = wfst.compile_lang(lexicon, grammar)
    simulation, graph = _simulation_and_word_loop(lexicon, grammar)
    _check_nothing_is_lost(Path(output, "simulated"), simulation)
    _check_nothing_is_lost(Path(output, "graph"), graph)
    write_lang(lang, output, user_files={f.name: f.read_bytes() for f in (_LEXICON, _GRAMMAR)})
    simulation.write(Path(output, "simulated"))
    graph.write(Path(output, "graph"))

    click.echo("Compiled a small European Portuguese lexicon.txt and grammar.arpa:\n")
    print_lang(output, lang, as_json=False)
    click.echo(f"\n{_one_path(lang)}\n")
    result = wfst.verify(output, samples=100)
    print_verification(result, as_json=False)
    if not result.ok:
        raise wfst.InputError(f"{output} failed its checks.")
    return graph, grammar, simulation


def _check_lang_is_the_demos(folder: str) -> None:
    """Refuse a lang directory other than an earlier demo's, which has a copy of its grammar."""
    from wfst.files.writing import check_folder
    from wfst.graph.lang.manifest import owned_files, read_manifest

    check_folder(folder, owned_files)
    if owned_files(Path(folder)) is None:
        return
    copy = Path(folder, _GRAMMAR.name)
    sources = [origin["path"] or "" for origin in read_manifest(Path(folder))["inputs"]["grammar"]]
    is_as_built = any(Path(source).parts[-4:] == _GRAMMAR.parts[-4:] for source in sources)
    if not (copy.is_file() and (is_as_built or copy.read_bytes() == _GRAMMAR.read_bytes())):
        raise wfst.OutputError(
            f"{folder} is a lang directory of your own, which the demo would replace.\n"
            "Choose another name with -o."
        )


def _check_nothing_is_lost(folder: Path, part: "wfst.Simulation | wfst.DecoderGraph") -> None:
    """Refuse a `folder` with anything in it, unless it has the very files that `part` writes."""
    import filecmp
    import tempfile

    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    logger = logging.getLogger("wfst")
    level = logger.level
    with tempfile.TemporaryDirectory() as scratch:
        logger.setLevel(logging.WARNING)  # This copy is no stage of the user's job.
        try:
            part.write(fresh := Path(scratch, folder.name))
        finally:
            logger.setLevel(level)
        names = [file.name for file in fresh.iterdir()]
        same, _, _ = filecmp.cmpfiles(fresh, folder, names, shallow=False)
    if same != names:
        raise wfst.OutputError(
            f"{folder} holds work of your own, which the demo would replace.\n"
            "Move it away, or choose another name with -o."
        )


def _simulation_and_word_loop(
    lexicon: "wfst.Lexicon", grammar: "wfst.Grammar"
) -> tuple["wfst.Simulation", "wfst.DecoderGraph"]:
    """Return simulated audio and video, and a first-pass HCLG in which any word follows any."""
    text = wfst.read_corpus(_DATA / "sentences.txt")
    simulation = wfst.simulate(text, lexicon, language="pt-PT", noise=1.8, visual_noise=0.5)
    any_word = wfst.train_ngram([grammar.vocabulary], order=1, smoothing="witten-bell")
    return simulation, wfst.hmm_graph(wfst.compile_lang(lexicon, any_word), simulation.hmms)


def _one_path(lang: "wfst.Lang") -> str:
    """Describe a likely path through L∘G."""
    from wfst.fst.sampling import PathSampler
    from wfst.graph.verify.paths import labels_of

    sampler = PathSampler(lang.LG, seed=0, longest=100)
    paths = [sampler.path(weighted=True) for _ in range(50)]
    sentences = [path for path in paths if len(labels_of(path[0], "olabel")) >= 4]
    arcs, cost = min(sentences, key=lambda path: path[1])
    phones = " ".join(map(lang.phones.symbol, labels_of(arcs, "ilabel")))
    words = " ".join(map(lang.words.symbol, labels_of(arcs, "olabel")))
    reads = textwrap.fill(phones, 88, initial_indent="  reads   ", subsequent_indent=" " * 10)
    return f"One path through L∘G, at cost {cost:.2f}:\n{reads}\n  writes  {words}"


def _two_passes(
    graph: "wfst.DecoderGraph", grammar: "wfst.Grammar", simulation: "wfst.Simulation"
) -> str:
    """Decode the simulation, and describe what each pass found."""
    # In this much noise, the grammar and the lips deserve more trust than by default.
    decoder = wfst.Decoder(
        graph, lm_weight=20, second_grammar=grammar, visual=simulation.visual, video_weight=3
    )
    audio, video = simulation.audio, simulation.video or {}
    audio_only = {name: decoder.decode(scores) for name, scores in audio.items()}
    audio_visual = {name: decoder.decode(scores, video[name]) for name, scores in audio.items()}
    rows = {
        "pass 1: a tree of all words": {name: r.first_pass for name, r in audio_only.items()},
        "pass 2: grammar.arpa": {name: r.words for name, r in audio_only.items()},
        "pass 2: and the lips": {name: r.words for name, r in audio_visual.items()},
    }
    shown, reference = next(iter(simulation.references.items()))
    lines = [
        f"Decoded {len(video)} sentences of simulated noisy speech and simulated lips:",
        f"  {'':28}{'WER':>6}  the first sentence",
        f"  {'what was said':36}{' '.join(reference)}",
    ]
    for title, hypotheses in rows.items():
        wer = wfst.error_rate(simulation.references, hypotheses).wer
        lines.append(f"  {title:28}{wer:5.1f}%  {' '.join(hypotheses[shown])}")
    return "\n".join(lines)
