"""WER and speed on real sound and real lips: one speaker of the GRID corpus, in babble.

It gives each stream alone and both together, and then both with a fault in one of them. Anything
that is tuned is tuned on the development clips.
"""

import argparse
import logging
import runpy
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import measure
import numpy as np
from measure import SHARED, heading, row

import wfst

GRID = SHARED / "grid"
LEVELS = {"clean": "none", "0": "0 dB", "-5": "-5 dB", "-10": "-10 dB", "-15": "-15 dB"}
AUTOMATIC = {"fusion": "joint", "video_weight": "auto"}
Scores = Mapping[str, np.ndarray]


class Clips:
    """The development or the test clips, with one draw of the babble."""

    def __init__(self, folder: Path, part: str, seed: int) -> None:
        scores = folder / f"grid-{seed}"
        if not scores.exists():
            runpy.run_path(str(GRID / "acoustic_scores.py"))["main"](scores, str(seed))
        self.part, self.references = part, wfst.read_transcripts(GRID / f"{part}.txt")
        self.audio = {n: dict(np.load(scores / f"{part}-{n}.npz")) for n in LEVELS}
        self.video = dict(np.load(GRID / f"{part}-video.npz"))

    def wer(self, decoder: wfst.Decoder, audio: Scores, video: Scores | None = None) -> float:
        results = decoder.decode_all(audio, video)
        found = {name: r.words for name, r in results if isinstance(r, wfst.Decoding)}
        return wfst.error_rate(self.references, found).wer


def graph_of(lexicon: str, states: str, transitions: str) -> wfst.DecoderGraph:
    grammar = wfst.read_grammar(GRID / "grammar.fst.txt")
    lang = wfst.compile_lang(wfst.read_lexicon(GRID / lexicon), grammar)
    return wfst.hmm_graph(lang, wfst.read_hmms(GRID / states, GRID / transitions))


def streams_table(
    graph: wfst.DecoderGraph, visual: wfst.VisualModel, clips: Clips, dev: Clips | None
):
    """Without `dev` there is no column for rescoring, which takes most of the time."""
    lips_graph = graph_of("visyllables.txt", "visual-states.txt", "visual-transitions.txt")
    lips = clips.wer(wfst.Decoder(lips_graph, frame_rate=25), clips.video)
    fusions = ["Rescoring"] * bool(dev) + ["Joint, weight 4", "Joint, automatic"]
    heading("Babble", "Sound", "Lips", *fusions, "Times real time")
    rows, automatic = [], wfst.Decoder(graph, visual=visual, **AUTOMATIC)
    for level, audio in clips.audio.items():
        decoders = [wfst.Decoder(graph, visual=visual, fusion="joint", video_weight=4), automatic]
        if dev:
            rescoring = wfst.Decoder(graph, visual=visual)
            best = wfst.tune_decoder(rescoring, dev.audio[level], dev.references, dev.video).best
            weights = {name: value for name, value in best._asdict().items() if name != "wer"}
            decoders.insert(0, wfst.Decoder(graph, visual=visual, **weights))
        both = [clips.wer(decoder, audio, clips.video) for decoder in decoders]
        rows.append([clips.wer(wfst.Decoder(graph, lattice_beam=0), audio), lips, *both])
        started = time.perf_counter()
        seconds = sum(r.seconds for _, r in automatic.decode_all(audio, clips.video, jobs=1))
        row(LEVELS[level], *rows[-1], round(seconds / (time.perf_counter() - started)))
    row("Mean", *np.mean(rows, axis=0).tolist(), "")


def stretches(scores: Scores, change: Callable[[np.ndarray, slice], None]) -> Scores:
    """Return `scores` with a sixth of each clip changed, twice, somewhere in its speech."""
    rng, changed = np.random.default_rng(0), {}
    for name, matrix in scores.items():
        changed[name], sixth = np.array(matrix), len(matrix) // 6
        for earliest in (1.5, 3.0):
            first = round(sixth * (earliest + rng.random() / 2))
            change(changed[name], slice(first, first + sixth))
    return changed


def lose(matrix: np.ndarray, rows: slice) -> None:
    matrix[rows] = np.nan


def freeze(matrix: np.ndarray, rows: slice) -> None:
    matrix[rows] = matrix[rows.start]


def muted(clips: Clips, level: float) -> Scores:
    """Return the clean sound's scores, with stretches of it replaced by noise of that level."""
    import soundfile

    model = runpy.run_path(str(GRID / "acoustic_scores.py"))
    network = {k: v.astype(np.float32) for k, v in np.load(GRID / "acoustic-model.npz").items()}
    waves = soundfile.read(GRID / f"{clips.part}.ogg")[0].reshape(len(clips.references), -1)
    rng = np.random.default_rng(0)

    def mute(wave: np.ndarray, rows: slice) -> None:
        wave[rows] = level * wave.std() * rng.standard_normal(len(wave[rows]))

    return {
        name: model["log_likelihoods"](network, model["sound_input"](wave))
        for name, wave in stretches(dict(zip(clips.references, waves, strict=True)), mute).items()
    }


def late(video: Scores, frames: int) -> Scores:
    """Return the video that many frames late, with its first or last frame held."""
    return {n: v[np.clip(np.arange(len(v)) - frames, 0, len(v) - 1)] for n, v in video.items()}


def faults_table(graph: wfst.DecoderGraph, visual: wfst.VisualModel, clips: Clips) -> None:
    both, video = wfst.Decoder(graph, visual=visual, **AUTOMATIC), clips.video
    others = np.random.default_rng(0).permutation(list(video)).tolist()
    faults = {
        "Frozen": {name: v[[len(v) // 2] * len(v)] for name, v in video.items()},
        "Frozen for stretches": stretches(video, freeze),
        "Missing for stretches": stretches(video, lose),
        "Another clip's": {name: video[others[n - 1]] for n, name in enumerate(others)},
        "200 ms late": late(video, 5),
        "200 ms early": late(video, -5),
    }
    heading("The video", *LEVELS.values())
    row(
        "None",
        *(clips.wer(wfst.Decoder(graph, lattice_beam=0), audio) for audio in clips.audio.values()),
    )
    for name, faulty in faults.items():
        row(name, *(clips.wer(both, audio, faulty) for audio in clips.audio.values()))

    heading("A third of the clean sound is", "Sound", "Both")
    for name, audio in {
        "Missing": stretches(clips.audio["clean"], lose),
        "Digital silence": muted(clips, 0),
        "Noise, 40 dB down": muted(clips, 0.01),
    }.items():
        filled = {clip: np.nan_to_num(matrix) for clip, matrix in audio.items()}
        row(
            name,
            clips.wer(wfst.Decoder(graph, lattice_beam=0), filled),
            clips.wer(both, audio, video),
        )


def offsets_table(graph: wfst.DecoderGraph, visual: wfst.VisualModel, clips: Clips, out: Path):
    decoder = wfst.Decoder(graph, visual=visual, **AUTOMATIC)
    heading("Offset, ms", *LEVELS.values())
    for frames in (-5, 0, 2, 5):
        cells = []
        for audio in clips.audio.values():
            results = dict(decoder.decode_all(audio, late(clips.video, frames)))
            near = np.mean([abs(25 * r.video.offset - frames) < 2.01 for r in results.values()])
            found = wfst.write_decodings(results, out / "hypotheses.txt").video_offset
            cells.append(f"{1000 * found:.0f} ({near:.0%})")
        row(40 * frames, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the acoustic scores")
    parser.add_argument("--part", choices=("dev", "test"), default="test")
    parser.add_argument("--seed", type=int, default=0, help="the draw of the babble")
    parser.add_argument("--rescoring", action="store_true", help="add rescoring, which is slow")
    tables = ["streams", "faults", "offsets"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    dev, clips = (Clips(options.folder, part, options.seed) for part in ("dev", options.part))
    graph = graph_of("lexicon.txt", "tied-states.txt", "transitions.txt")
    hmms = wfst.read_hmms(GRID / "visual-states.txt", GRID / "visual-transitions.txt")
    visual = wfst.VisualModel(wfst.read_lexicon(GRID / "visyllables.txt"), hmms)
    print(f"{len(clips.references)} {options.part} clips, on {measure.machine()}.")
    if "streams" in options.tables:
        streams_table(graph, visual, clips, dev if options.rescoring else None)
    if "faults" in options.tables:
        faults_table(graph, visual, clips)
    if "offsets" in options.tables:
        offsets_table(graph, visual, clips, options.folder)


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
