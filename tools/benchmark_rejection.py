"""False rejects and false accepts of `--reject`: GRID's commands against read English.

Both are scored by one model, pocketsphinx's or hama's CTC model, and the scores are kept in FOLDER
(1.7 GB). It needs the `oracles` extra, and hama==1.7.0 for CTC. The measure and its thresholds were
chosen on GRID's development clips and on every other speaker of the read English.
"""

import argparse
import gzip
import logging
import math
import runpy
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import measure
import numpy as np
import soundfile
from measure import SHARED, heading, row

import wfst

GRID, RATE, CLIP_SECONDS = SHARED / "grid", 16_000, 3
SPEECH = sorted((SHARED / "speech/audio").glob("*.flac"))
DEV_SPEAKERS = sorted({path.name.split("-")[0] for path in SPEECH}, key=int)[::2]
#: GRID's phones in the CTC model's symbols, where those are not the same in lower case.
CTC_PHONES = {
    "AA": "ɑ", "AE": "æ", "AH": "ə", "AO": "ɔ", "AW": "aʊ", "AY": "aɪ", "CH": "t͡ʃ", "DH": "ð",
    "EH": "ɛ", "EY": "eɪ", "IH": "ɪ", "IY": "i", "JH": "d͡ʒ", "OW": "oʊ", "R": "ɹ", "TH": "θ",
    "UW": "u", "Y": "j",
}  # fmt: skip
#: The words that may stand at each place of a sentence.
Choices = list[list[str]]
#: What is decoded against which grammar, whether that should be accepted, and the result.
Trial = tuple[str, bool, wfst.Decoding]


def grid_choices() -> Choices:
    places = defaultdict(list)
    for fields in map(str.split, (GRID / "grammar.fst.txt").read_text().splitlines()):
        if len(fields) > 2:
            places[fields[0]].append(fields[2])
    return list(places.values())


def grammar_of(choices: Choices) -> wfst.Grammar:
    arcs = [
        f"{place} {place + 1} {word} {word} {math.log(len(words))}\n"
        for place, words in enumerate(choices)
        for word in words
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "grammar.fst.txt")).write_text(f"{''.join(arcs)}{len(choices)}\n")
        return wfst.read_grammar(path)


def waves(name: str) -> Iterator[tuple[str, np.ndarray]]:
    """Yield GRID's `dev` or `test` clips, or the `cuts`: the middle 3 s of the read English."""
    if name == "cuts":
        for path in SPEECH:
            wave = soundfile.read(path, dtype="float32")[0]
            yield (
                path.stem,
                wave[max(len(wave) - CLIP_SECONDS * RATE, 0) // 2 :][: CLIP_SECONDS * RATE],
            )
    else:
        clips = wfst.read_transcripts(GRID / f"{name}.txt")
        sound = soundfile.read(GRID / f"{name}.ogg", dtype="float32")[0]
        yield from zip(clips, sound.reshape(len(clips), -1), strict=True)


class Sphinx:
    """The Gaussian mixtures of pocketsphinx's en-us."""

    kind, frame_rate = "hmm", 100

    def __init__(self, folder: Path) -> None:
        model = measure.speech(folder)
        self.speech = model / "scores"
        self.hmms = wfst.read_hmms(model / "tied-states.txt", model / "transitions.txt")
        known = wfst.read_lexicon(measure.workload("en-us", folder) / "lexicon.txt")
        words = set(wfst.read_lexicon(GRID / "lexicon.txt").words)
        entries = [(entry.word, entry.phones) for entry in known if entry.word in words]
        self.lexicon = wfst.Lexicon.from_entries(entries)

    def graph(self, choices: Choices) -> wfst.DecoderGraph:
        return wfst.hmm_graph(wfst.compile_lang(self.lexicon, grammar_of(choices)), self.hmms)

    def scorer(self) -> Callable[[np.ndarray], np.ndarray]:
        score_audio = runpy.run_path(str(SHARED / "speech/acoustic_scores.py"))["score_audio"]

        def score(wave: np.ndarray) -> np.ndarray:
            with tempfile.TemporaryDirectory() as folder:
                soundfile.write(path := Path(folder, "clip.flac"), wave.clip(-1, 1), RATE)
                return score_audio(path)

        return score


class Ctc:
    """The phoneme model of hama. Words also have its own spellings, but for the letters' names."""

    kind, frame_rate = "ctc", 50

    def __init__(self, folder: Path) -> None:
        model = measure.written(folder / "ctc", SHARED / "ctc/ctc_scores.py")
        self.speech, self.tokens = model / "scores.npz", model / "tokens.txt"
        plain = wfst.read_lexicon(GRID / "lexicon.txt")
        entries = [
            (entry.word, (*(CTC_PHONES.get(p, p.lower()) for p in entry.phones), "<wb>"))
            for entry in plain
        ]
        words = {word for word in plain.words if len(word) > 1}
        with gzip.open(SHARED / "ctc/lexicon.txt.gz", "rt", encoding="utf-8") as lines:
            entries += [
                (word, tuple(rest)) for word, *rest in map(str.split, lines) if word in words
            ]
        self.lexicon = wfst.Lexicon.from_entries(list(dict.fromkeys(entries)))

    def graph(self, choices: Choices) -> wfst.DecoderGraph:
        lang = wfst.compile_lang(self.lexicon, grammar_of(choices), sil_prob=0)
        return wfst.ctc_graph(lang, self.tokens, blank="<blank>")

    def scorer(self) -> Callable[[np.ndarray], np.ndarray]:
        from hama import ASRModel

        session = ASRModel().session

        def score(wave: np.ndarray) -> np.ndarray:
            inputs = {"waveform": wave[None], "waveform_lengths": np.array([len(wave)])}
            log_probs, lengths = session.run(["log_probs", "out_lengths"], inputs)
            return log_probs[0, : int(lengths[0])]

        return score


def scored(model: Sphinx | Ctc, name: str, folder: Path) -> Path:
    """Return the folder of the scores of `waves(name)`, writing it first if it is not there."""
    target = folder / "rejection" / f"{model.kind}-{name}"
    if not target.exists():
        (partial := target.with_suffix(".partial")).mkdir(parents=True, exist_ok=True)
        score = model.scorer()
        for clip, wave in waves(name):
            np.save(partial / clip, score(wave))
        partial.rename(target)
    return target


def grid_trials(model: Sphinx | Ctc, decoder: Callable, part: str, folder: Path) -> Iterator[Trial]:
    """Decode GRID's clips whole, and in pieces that are cut at the decoded words' edges."""
    choices, references = grid_choices(), wfst.read_transcripts(GRID / f"{part}.txt")
    halved = [words[::2] for words in choices]
    whole, lacking, first_two, last = map(decoder, (choices, halved, choices[:2], choices[-1:]))
    aligner = decoder(choices, reject=math.inf)
    for name, unread in wfst.read_scores(scored(model, part, folder)):
        scores = np.asarray(unread)
        yield "GRID's clips", True, whole(scores)
        lacked = sum(
            word not in words for word, words in zip(references[name], halved, strict=True)
        )
        if lacked:
            how_many = "1 or 2" if lacked < 3 else "3 or more"
            yield (
                f"GRID's clips, the grammar lacking {how_many} of their words",
                False,
                lacking(scores),
            )
        yield "GRID's clips, two-word grammar", False, first_two(scores)
        if not (result := aligner(scores)).complete:
            continue
        starts = [round(word.start * model.frame_rate) for word in result.timed_words]
        yield "GRID's first two words, two-word grammar", True, first_two(scores[: starts[2]])
        yield "GRID's last word, one-word grammar", True, last(scores[starts[-1] :])
        if len(silence := scores[: max(starts[0] - 3, 0)]) >= 0.3 * model.frame_rate:
            yield "The silence before GRID's words, one-word grammar", False, last(silence)
            more = np.resize(silence, (5 * model.frame_rate, scores.shape[1]))
            yield (
                "GRID's clips, with 10 s more of that silence",
                True,
                whole(np.vstack([more, scores, more])),
            )


def speech_trials(
    model: Sphinx | Ctc, decoder: Callable, part: str, folder: Path
) -> Iterator[Trial]:
    choices = grid_choices()
    whole, first_two, last = map(decoder, (choices, choices[:2], choices[-1:]))
    sources = {"Read English": model.speech, "3 s of read English": scored(model, "cuts", folder)}
    for what, path in sources.items():
        for name, unread in wfst.read_scores(path):
            if (name.split("-")[0] in DEV_SPEAKERS) != (part == "dev"):
                continue
            scores = np.asarray(unread)
            yield what, False, whole(scores)
            if path == model.speech:
                yield f"{what}, one-word grammar", False, last(scores)
                continue
            for second in np.array_split(scores, CLIP_SECONDS):
                yield "1 s of read English, two-word grammar", False, first_two(second)
                yield "1 s of read English, one-word grammar", False, last(second)


def real_trials(model: Sphinx | Ctc, part: str, folder: Path, options: dict) -> Iterator[Trial]:
    def decoder(choices: Choices, **changes: float) -> Callable[[np.ndarray], wfst.Decoding]:
        graph = model.graph(choices)
        return wfst.Decoder(graph, frame_rate=model.frame_rate, **options | changes).decode

    yield from grid_trials(model, decoder, part, folder)
    yield from speech_trials(model, decoder, part, folder)


def grid_decoder(hmms: wfst.HmmSet, options: dict) -> wfst.Decoder:
    lang = wfst.compile_lang(wfst.read_lexicon(GRID / "lexicon.txt"), grammar_of(grid_choices()))
    return wfst.Decoder(wfst.hmm_graph(lang, hmms), **options)


def neural_trials(part: str, options: dict) -> Iterator[Trial]:
    """GRID's own network knows one speaker, so this shows only that the threshold carries over."""
    model = runpy.run_path(str(GRID / "acoustic_scores.py"))
    network = {k: v.astype(np.float32) for k, v in np.load(GRID / "acoustic-model.npz").items()}
    decoder = grid_decoder(
        wfst.read_hmms(GRID / "tied-states.txt", GRID / "transitions.txt"), options
    )
    sources = {
        "GRID's clips": waves(part),
        "Read English": ((path.stem, soundfile.read(path)[0]) for path in SPEECH),
        "3 s of read English": waves("cuts"),
    }
    for what, sounds in sources.items():
        is_command = what == "GRID's clips"
        for name, wave in sounds:
            if is_command or (name.split("-")[0] in DEV_SPEAKERS) == (part == "dev"):
                scores = model["log_likelihoods"](network, model["sound_input"](wave))
                yield what, is_command, decoder.decode(scores)


def simulated_trials(part: str, options: dict) -> Iterator[Trial]:
    lexicon, seed = wfst.read_lexicon(GRID / "lexicon.txt"), int(part == "test")
    rng = np.random.default_rng(seed)
    texts = {"GRID's sentences": list(wfst.read_transcripts(GRID / f"{part}.txt").values())}
    for count in (6, 12):
        texts[f"{count} of GRID's words at random"] = rng.choice(
            lexicon.words, (100, count)
        ).tolist()
    for what, text in texts.items():
        simulation = wfst.simulate(text, lexicon, seed=seed)
        decoder = grid_decoder(simulation.hmms, options)
        for scores in simulation.audio.values():
            yield f"{what}, simulated", what == "GRID's sentences", decoder.decode(scores)


def table(title: str, trials: Iterator[Trial]) -> None:
    outcomes = defaultdict(list)
    for what, is_command, result in trials:
        outcomes[not is_command, what].append((result.rejected, result.complete, result.misfit))
    heading(title, "Should be", "Wrong", "%", "No final state", "Median misfit")
    for (is_outside, what), results in sorted(outcomes.items()):
        rejected, complete, misfits = map(np.array, zip(*results, strict=True))
        wrong = rejected != is_outside
        counts = (
            f"{wrong.sum()} of {len(wrong)}",
            f"{100 * wrong.mean():.1f}",
            int(np.sum(~complete)),
        )
        row(what, "rejected" if is_outside else "accepted", *counts, float(np.median(misfits)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the acoustic scores")
    parser.add_argument("--part", choices=("dev", "test"), default="test")
    models = ["pocketsphinx", "ctc", "neural", "simulated"]
    parser.add_argument("--models", nargs="+", choices=models, default=models)
    parser.add_argument("--threshold", type=float, help="in place of the model's default")
    parser.add_argument("--beam", type=float, default=16.0)
    given = parser.parse_args()
    options = {"reject": given.threshold or True, "beam": given.beam, "lattice_beam": 0}
    given.folder.mkdir(parents=True, exist_ok=True)
    trials = {
        "pocketsphinx": lambda: real_trials(
            Sphinx(given.folder), given.part, given.folder, options
        ),
        "ctc": lambda: real_trials(Ctc(given.folder), given.part, given.folder, options),
        "neural": lambda: neural_trials(given.part, options),
        "simulated": lambda: simulated_trials(given.part, options),
    }
    for name in given.models:
        table(f"{name}, {given.part}", trials[name]())


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
