"""The stages that simulate speech, tune the decoder and decode. Each returns its figures."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wfst.decode.batch import Utterances
from wfst.decode.decoder import Decoder
from wfst.decode.decoder_files import DecoderFiles
from wfst.decode.evaluation.error_rates import ErrorRate, error_rate, write_alignments
from wfst.decode.evaluation.tuning import tune_decoder
from wfst.decode.io.outputs import write_decodings
from wfst.decode.io.scores import read_scores
from wfst.decode.results import Decoding
from wfst.errors import WfstError
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.storage import read_g2p
from wfst.lexicon.graphemic import graphemic_lexicon
from wfst.lexicon.model import with_entries
from wfst.recipe.lexicon_steps import read_without_phone_warnings
from wfst.recipe.stages import Facts
from wfst.simulation.simulation import simulate
from wfst.text.corpus import read_corpus
from wfst.text.transcripts import read_transcripts, write_transcripts

WEIGHTS_FILE = "weights.json"
Results = Iterable[tuple[str, Decoding | WfstError]]


def simulate_speech(
    folder: Path,
    texts: dict[str, dict[str, Any]],
    lexicon: Path,
    g2p: Path | None,
    graphemic: bool,
    seed: int = 0,
    **options: Any,
) -> Facts:
    """The speaker may say words that the recogniser lacks. All the texts have one model."""
    corpora = {part: read_corpus(**reading) for part, reading in texts.items()}
    entries = read_without_phone_warnings(lexicon)
    words = {word for corpus in corpora.values() for word in corpus.vocabulary}
    if g2p:
        entries = with_entries(entries, best_guesses(read_g2p(g2p), words, entries))
    elif graphemic:
        entries = graphemic_lexicon(words.union(entries.words))
    facts = {}
    for part, corpus in corpora.items():
        simulation = simulate(corpus, entries, seed=2 * seed + (part == "dev"), **options)
        simulation.write(folder / part)
        facts[part] = {"sentences": len(corpus), "spoken": len(simulation.references)}
    return facts


def _opened(
    decoder: dict[str, Any], scores: Path, video: Path | None, weights: dict[str, float]
) -> tuple[Decoder, Utterances, Utterances | None]:
    options, encoding = decoder["options"] | weights, decoder["encoding"]
    if options.get("max_active") == 0:
        options["max_active"] = None
    files = DecoderFiles(**decoder | {"options": options})
    frames = dict(read_scores(video, encoding=encoding)) if video else None
    return files.open(), read_scores(scores, encoding=encoding), frames


def tune_weights(
    folder: Path, decoder: dict[str, Any], scores: Path, reference: Path, video: Path | None = None
) -> Facts:
    said = read_transcripts(reference, encoding=decoder["encoding"])
    opened, utterances, frames = _opened(decoder, scores, video, {})
    tuning = tune_decoder(opened, utterances, said, frames)
    weights = tuning.best._asdict()
    wer = weights.pop("wer")
    if not video:
        del weights["video_weight"]
    # A lower LM weight spreads the paths' costs, so the beams must widen to keep the same paths.
    settings = opened._passes.settings
    if (spread := opened._passes.weights.lm_weight / weights["lm_weight"]) > 1:
        beams = {"beam": settings.beam, "lattice_beam": settings.lattice_beam}
        weights |= {
            name: round(spread * beam, 1) for name, beam in beams.items() if beam < math.inf
        }
    (folder / WEIGHTS_FILE).write_text(json.dumps(weights, indent=2) + "\n", encoding="utf-8")
    others = tuning.best.insertion_penalty, tuning.best.video_weight
    curve = [
        (t.lm_weight, t.wer)
        for t in tuning.trials
        if (t.insertion_penalty, t.video_weight) == others
    ]
    return {"weights": weights, "wer": wer, "lm_weight_curve": curve}


def decode_speech(
    folder: Path,
    decoder: dict[str, Any],
    weights: Path | None,
    simulated: bool,
    scores: Path,
    video: Path | None = None,
    reference: Path | None = None,
) -> Facts:
    said = read_transcripts(reference, encoding=decoder["encoding"]) if reference else {}
    tuned = json.loads(weights.read_bytes()) if weights else {}
    opened, utterances, frames = _opened(decoder, scores, video, tuned)
    first, last, oracle = {}, {}, {name: len(words) for name, words in said.items()}

    def noted(results: Results) -> Iterator[tuple[str, Decoding | WfstError]]:
        for name, result in results:
            if isinstance(result, Decoding):
                first[name], last[name] = result.first_pass, result.words
                if name in said:
                    oracle[name] = result.oracle_errors(said[name])
            yield name, result

    results = noted(opened.decode_all(utterances, frames))
    facts = asdict(write_decodings(results, folder / "hypotheses.txt", ctm=folder / "words.ctm"))
    passes = {"first": first}
    if decoder["second_grammar"] or video:
        passes["second"] = last
        write_transcripts(first, folder / "first-pass.txt")
    if reference:
        rates = {name: error_rate(said, found) for name, found in passes.items()}
        write_alignments(final := [*rates.values()][-1], folder / "alignments.txt")
        facts["passes"] = {name: _figures(rate) for name, rate in rates.items()}
        facts["oracle_wer"] = 100 * sum(oracle.values()) / final.words
    return facts | {"video": bool(video), "simulated": simulated}


def _figures(rate: ErrorRate) -> Facts:
    return {name: value for name, value in vars(rate).items() if name != "alignments"}
