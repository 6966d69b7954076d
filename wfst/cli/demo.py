"""The example that `wfst demo` builds."""

import textwrap
from importlib import resources
from pathlib import Path

import wfst
from wfst.files.writing import check_folder
from wfst.fst.sampling import PathSampler
from wfst.graph.lang.lang import Lang, write_lang
from wfst.graph.lang.manifest import owned_files, read_manifest
from wfst.graph.verify.paths import labels_of

_DATA = Path(str(resources.files("wfst.languages") / "pt" / "demo"))


def compile_demo(folder: str) -> tuple[Lang, str]:
    """Build the example in `folder`, beside copies of its sources. Describe one of its paths."""
    check_folder(folder, owned_files)
    _check_is_demo(folder)
    lexicon, grammar = _DATA / "lexicon.txt", _DATA / "grammar.arpa"
    lang = wfst.compile_lang(wfst.read_lexicon(lexicon), wfst.read_grammar(grammar))
    write_lang(
        lang, folder, user_files={file.name: file.read_bytes() for file in (lexicon, grammar)}
    )

    sampler = PathSampler(lang.LG, seed=0, longest=100)
    paths = [sampler.path(weighted=True) for _ in range(50)]
    sentences = [path for path in paths if len(labels_of(path[0], "olabel")) >= 4]
    arcs, cost = min(sentences, key=lambda path: path[1])
    phones = " ".join(map(lang.phones.symbol, labels_of(arcs, "ilabel")))
    words = " ".join(map(lang.words.symbol, labels_of(arcs, "olabel")))
    reads = textwrap.fill(phones, 88, initial_indent="  reads   ", subsequent_indent=" " * 10)
    return lang, f"One path through L∘G, at cost {cost:.2f}:\n{reads}\n  writes  {words}"


def _check_is_demo(folder: str) -> None:
    """Refuse a lang directory other than an earlier demo's, which has a copy of its grammar."""
    if owned_files(Path(folder)) is None:
        return
    grammar, copy = (place / "grammar.arpa" for place in (_DATA, Path(folder)))
    sources = [origin["path"] or "" for origin in read_manifest(Path(folder))["inputs"]["grammar"]]
    is_as_built = any(Path(source).parts[-4:] == grammar.parts[-4:] for source in sources)
    if not (copy.is_file() and (is_as_built or copy.read_bytes() == grammar.read_bytes())):
        raise wfst.OutputError(
            f"{folder} is a lang directory of your own, which the demo would replace.\n"
            "Choose another name with -o."
        )


def decode_demo(folder: str) -> str:
    """Decode simulated sound and video in two passes, and describe what each pass found."""
    lexicon = wfst.read_lexicon(_DATA / "lexicon.txt")
    grammar = wfst.read_grammar(_DATA / "grammar.arpa")
    text = wfst.read_corpus(_DATA / "sentences.txt")
    simulation = wfst.simulate(text, lexicon, language="pt-PT", noise=1.8, visual_noise=0.5)
    simulation.write(Path(folder, "simulated"))
    any_word = wfst.train_ngram([grammar.vocabulary], order=1, smoothing="witten-bell")
    graph = wfst.hmm_graph(wfst.compile_lang(lexicon, any_word), simulation.hmms)
    graph.write(Path(folder, "graph"))

    # In this much noise, the grammar and the lips deserve more trust than by default.
    decoder = wfst.Decoder(
        graph, lm_weight=20, second_grammar=grammar, visual=simulation.visual, video_weight=3
    )
    video = simulation.video or {}
    by_ear = {name: decoder.decode(scores) for name, scores in simulation.audio.items()}
    by_eye = {
        name: decoder.decode(scores, video[name]) for name, scores in simulation.audio.items()
    }
    rows = {
        "pass 1: a tree of all words": {name: r.first_pass for name, r in by_ear.items()},
        "pass 2: grammar.arpa": {name: r.words for name, r in by_ear.items()},
        "pass 2: and the lips": {name: r.words for name, r in by_eye.items()},
    }
    shown, said = next(iter(simulation.references.items()))
    lines = [
        f"Decoded {len(video)} sentences of simulated noisy speech and simulated lips:",
        f"  {'':28}{'WER':>6}  the first sentence",
        f"  {'what was said':36}{' '.join(said)}",
    ]
    for title, found in rows.items():
        wer = wfst.error_rate(simulation.references, found).wer
        lines.append(f"  {title:28}{wer:5.1f}%  {' '.join(found[shown])}")
    return "\n".join(lines)
