"""Simulated utterances, for trying a recogniser where there is no speech, and their folder."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wfst.decode.frames import Matrix
from wfst.decode.second_pass.visual_model import VisualModel
from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.files.manifests import Format, Manifest
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.graph.acoustic.hmm.hmm_set import HmmSet, plain_lines
from wfst.lexicon.formats.writing import lexicon_lines
from wfst.lexicon.model import Lexicon
from wfst.progress import logger
from wfst.public import public
from wfst.simulation.synthetic_scores import AudioSimulator, VideoSimulator
from wfst.text.corpus import Text, as_corpus
from wfst.text.respelling import corpus_like
from wfst.text.transcripts import write_transcripts

MANIFEST = Manifest(
    "simulation.json", Format("wfst-simulation", 1), "a folder from `wfst simulate`", {}
)


class _LazyScores(Mapping[str, Matrix]):
    """Makes each utterance's scores when they are asked for."""

    def __init__(self, numbers: dict[str, int], make: Callable[[int], Matrix]) -> None:
        self._numbers, self._make = numbers, make

    def __getitem__(self, name: str) -> Matrix:
        return self._make(self._numbers[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return f"<simulated scores of {counted(len(self), 'utterance')}>"


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation:
    """Simulated utterances, and the models that they were scored with.

    Attributes:
        references: Each utterance's words, by its name.
        audio: Each utterance's scores, at 100 frames a second. They are made when asked for.
        hmms: The acoustic HMMs, for `hmm_graph`.
        video: Each utterance's video scores, at 25 frames a second, or None.
        visual: The model of the video, for `Decoder`, or None.
    """

    references: Mapping[str, tuple[str, ...]]
    audio: Mapping[str, Matrix]
    hmms: HmmSet
    video: Mapping[str, Matrix] | None
    visual: VisualModel | None
    _options: dict[str, float]

    def __repr__(self) -> str:
        video = ", with video" if self.video else ""
        return f"<Simulation of {counted(len(self.references), 'utterance')}{video}>"

    def write(self, folder: StrPath) -> None:
        """Write the files that `wfst graph hmm`, `wfst decode` and `wfst score` take.

        Args:
            folder: The folder to write, whole or not at all.

        Raises:
            OutputError: It cannot be written.
        """
        with writing(folder), atomic_folder(folder, MANIFEST.owned_files) as new:
            write_transcripts(self.references, new / "text")
            _write_stream(self.audio, new / "audio.npz", self.hmms, "tied-states", "transitions")
            if self.video and self.visual:
                names = "visual-states", "visual-transitions"
                _write_stream(self.video, new / "video.npz", self.visual.hmms, *names)
                (new / "visyllables.txt").write_bytes(
                    join_lines(lexicon_lines(self.visual.lexicon))
                )
            MANIFEST.write_listing(new, {"simulated": True, "options": self._options})


def write_npz(scores: Mapping[str, Matrix], path: Path) -> None:
    """Write one matrix at a time, and no dates, so that equal scores give equal bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, matrix in scores.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as stream:
                np.save(stream, matrix)


def _write_stream(scores: Mapping[str, Matrix], path: Path, hmms: HmmSet, *tables: str) -> None:
    write_npz(scores, path)
    for name, lines in zip(tables, plain_lines(hmms), strict=True):
        path.with_name(f"{name}.txt").write_bytes(join_lines(lines))


@public
def simulate(
    text: Text,
    lexicon: Lexicon,
    *,
    language: StrPath | None = None,
    noise: float = 1.0,
    visual_noise: float = 1.0,
    seed: int = 0,
) -> Simulation:
    """Make simulated scores for a text, to try decoding where there is no speech.

    They show how the parts behave, and say nothing of real error rates.

    Args:
        text: The sentences. Those with a word that `lexicon` lacks are left out, with a warning.
        lexicon: The pronunciations.
        language: A language such as `pt-PT`, or a phone table's file, whose visemes give video too.
        noise: The standard deviation of the audio's noise, against 1 among the HMM states' means.
        visual_noise: That of the video's noise.
        seed: Seeds every draw. Pronunciations and durations are the same at every level of noise.

    Returns:
        The references, the scores and their models.

    Raises:
        InputError: A noise is not from 0 to 20, or `lexicon` can pronounce no sentence.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("go", "g ow"), ("stop", "s t aa p")])
        >>> simulation = wfst.simulate([["go", "stop"]], lexicon, noise=0.3)
        >>> grammar = wfst.train_ngram([["go"], ["stop"]], order=1, smoothing="witten-bell")
        >>> graph = wfst.hmm_graph(wfst.compile_lang(lexicon, grammar), simulation.hmms)
        >>> wfst.Decoder(graph).decode(simulation.audio["sim-000001"]).words
        ('go', 'stop')
    """
    if not (0 <= noise <= 20 and 0 <= visual_noise <= 20):
        raise InputError("`noise` and `visual_noise` must be from 0 to 20.")
    if not isinstance(lexicon, Lexicon):
        raise InputError("simulate takes a text, and what read_lexicon returns.")
    sentences = _pronounceable(list(corpus_like(as_corpus(text), lexicon.words)), lexicon)
    speaker = AudioSimulator(lexicon, abs(seed))
    numbers = {f"sim-{number + 1:06d}": number for number in sentences}
    video = visual = None
    if language is not None:
        lips = VideoSimulator(lexicon, language)
        visual = lips.model
        video = _LazyScores(numbers, lambda n: lips.scores(speaker, sentences[n], n, visual_noise))
    return Simulation(
        references={name: sentences[number] for name, number in numbers.items()},
        audio=_LazyScores(numbers, lambda n: speaker.scores(sentences[n], n, noise)),
        hmms=speaker.hmms,
        video=video,
        visual=visual,
        _options={"noise": noise, "visual_noise": visual_noise, "seed": seed},
    )


def _pronounceable(sentences: list[list[str]], lexicon: Lexicon) -> dict[int, tuple[str, ...]]:
    known = set(lexicon.words)
    kept = {n: tuple(words) for n, words in enumerate(sentences) if known.issuperset(words)}
    if lacking := list(dict.fromkeys(w for words in sentences for w in words if w not in known)):
        summary = (
            f"{counted(len(sentences) - len(kept), 'sentence')} with words that the lexicon lacks: "
            f"{examples(lacking)}. A G2P model can add them."
        )
        if not kept:
            raise InputError(f"the text has only {summary}")
        logger.warning("left out %s", summary)
    return kept
