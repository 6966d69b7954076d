"""The stages that simulate speech, tune the decoder and decode. Each returns its figures."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from wfst.decode.batch import Utterances
from wfst.decode.decoder import Decoder, lip_reader, passes_of
from wfst.decode.decoder_files import DecoderFiles, DecoderOptions, VisualFiles
from wfst.decode.evaluation.error_rates import ErrorRate, Transcripts, error_rate, write_alignments
from wfst.decode.evaluation.tuning import beam_factor, tune_decoder
from wfst.decode.io.outputs import write_decodings
from wfst.decode.io.scores import ScoreFile, read_scores
from wfst.decode.results import Decoding
from wfst.errors import WfstError
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.storage import read_g2p
from wfst.lexicon.graphemic import graphemic_lexicon
from wfst.lexicon.model import with_entries
from wfst.recipe.stages import Facts
from wfst.recipe.steps.lexicon_steps import read_without_phone_warnings
from wfst.report.streams import STREAMS, utterance_record
from wfst.simulation.simulation import simulate
from wfst.text.corpus import read_corpus
from wfst.text.transcripts import read_transcripts, write_transcripts

WEIGHTS_FILE = "weights.json"
Results = Iterable[tuple[str, Decoding | WfstError]]


class DecoderPlan(TypedDict):
    """A recipe's decoder. It is a plain table, since a stage's arguments are hashed as JSON."""

    graph: Path
    second_grammar: Path | None
    encoding: str | None
    options: dict[str, Any]  #: Fields of `DecoderOptions`.
    visual: NotRequired[tuple[Path, Path, Path]]  #: The lexicon, tied states and transitions.
    timing: NotRequired[tuple[float, float]]  #: The video's frame rate, and the asynchrony.


def simulate_speech(
    folder: Path,
    texts: dict[str, dict[str, Any]],
    lexicon: Path,
    g2p: Path | None,
    graphemic: bool,
    seed: int = 0,
    **options: Any,
) -> Facts:
    """Simulate each text with the same HMMs, including words that the recogniser lacks."""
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


def tune_weights(
    folder: Path, decoder: DecoderPlan, scores: Path, reference: Path, video: Path | None = None
) -> Facts:
    """Find the weights with the lowest WER, and write them for `decode_speech`."""
    references = read_transcripts(reference, encoding=decoder["encoding"])
    opened = _decoder_files(decoder, {}).open()
    audio, frames = _read_streams(scores, video, decoder["encoding"])
    tuning = tune_decoder(opened, audio, references, frames, widen=True)
    weights = tuning.best._asdict() | _widened_beams(opened, tuning.best.lm_weight)
    wer = weights.pop("wer")
    if not video:
        del weights["video_weight"]
    (folder / WEIGHTS_FILE).write_text(json.dumps(weights, indent=2) + "\n", encoding="utf-8")
    others = tuning.best.insertion_penalty, tuning.best.video_weight
    curve = [
        (t.lm_weight, t.wer)
        for t in tuning.trials
        if (t.insertion_penalty, t.video_weight) == others
    ]
    return {"weights": weights, "wer": wer, "lm_weight_curve": curve}


def _widened_beams(decoder: Decoder, lm_weight: float) -> dict[str, float]:
    passes = passes_of(decoder)
    if (spread := beam_factor(passes, lm_weight)) == 1:
        return {}
    beams = {"beam": passes.settings.beam, "lattice_beam": passes.settings.lattice_beam}
    return {name: round(spread * beam, 1) for name, beam in beams.items() if beam < math.inf}


def decode_speech(
    folder: Path,
    decoder: DecoderPlan,
    weights: Path | None,
    simulated: bool,
    scores: Path,
    video: Path | None = None,
    reference: Path | None = None,
) -> Facts:
    """Decode with the tuned `weights`, and give each pass's WER if there is a `reference`."""
    references = read_transcripts(reference, encoding=decoder["encoding"]) if reference else {}
    files = _decoder_files(decoder, json.loads(weights.read_bytes()) if weights else {})
    first, last, oracle = {}, {}, {name: len(words) for name, words in references.items()}
    records = {}

    def recorded(results: Results) -> Iterator[tuple[str, Decoding | WfstError]]:
        for name, result in results:
            if isinstance(result, Decoding):
                first[name], last[name] = result.first_pass, result.words
                if name in references:
                    oracle[name] = result.oracle_errors(references[name])
                if record := utterance_record(result):
                    records[name] = record
            yield name, result

    opened = files.open()
    results = recorded(opened.decode_all(*_read_streams(scores, video, files.encoding)))
    facts = asdict(write_decodings(results, folder / "hypotheses.txt", ctm=folder / "words.ctm"))
    passes, fusion = {"first": first}, passes_of(opened).fusion
    is_joint = fusion is not None and fusion.is_joint
    if files.second_grammar or (video and not is_joint):
        passes["second"] = last
        write_transcripts(first, folder / "first-pass.txt")
    if records:
        STREAMS.write(folder, {"utterances": records})
    if reference:
        rates = {name: error_rate(references, hypotheses) for name, hypotheses in passes.items()}
        write_alignments(final := [*rates.values()][-1], folder / "alignments.txt")
        facts["passes"] = {name: _figures(rate) for name, rate in rates.items()}
        facts["oracle_wer"] = 100 * sum(oracle.values()) / final.words
        if video:
            alone = _each_alone(opened, scores, video, files.encoding, references)
            facts["streams"] = alone | {"both": _figures(final)}
    return facts | {"video": bool(video), "joint": is_joint, "simulated": simulated}


def _each_alone(
    decoder: Decoder, scores: Path, video: Path, encoding: str | None, references: Transcripts
) -> Facts:
    """Return the error rates of the same decoder without the video, and without the sound."""
    rates = {}
    for name, own, frames in (("sound", decoder, None), ("video", lip_reader(decoder), video)):
        results = own.decode_all(*_read_streams(scores, frames, encoding))
        # An utterance that fails is all deletions. The run with both streams has named its fault.
        found = {key: r.words if isinstance(r, Decoding) else () for key, r in results}
        rates[name] = _figures(error_rate(references, found))
    return rates


def _decoder_files(plan: DecoderPlan, tuned: dict[str, Any]) -> DecoderFiles:
    return DecoderFiles(
        graph=plan["graph"],
        second_grammar=plan["second_grammar"],
        visual=VisualFiles(*plan["visual"], *plan["timing"]) if "visual" in plan else None,
        encoding=plan["encoding"],
        options=DecoderOptions(**plan["options"] | tuned),
    )


def _read_streams(
    audio: Path, video: Path | None, encoding: str | None
) -> tuple[Utterances, Utterances | None]:
    frames = dict(read_scores(video, encoding=encoding)) if video else None
    return ScoreFile(audio, encoding), frames


def _figures(rate: ErrorRate) -> Facts:
    return {name: value for name, value in vars(rate).items() if name != "alignments"}
