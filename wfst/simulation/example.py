"""A small English example, in the files that go with a Kaldi, CTC or lip-reading model."""

import json
import string
import struct
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wfst.decode.frames import Matrix
from wfst.errors import OutputError, examples
from wfst.files import StrPath
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.lexicon.formats.reading import read_lexicon
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.lm.writing import write_grammar
from wfst.progress import hidden_stages
from wfst.public import public
from wfst.simulation.simulation import simulate, write_npz
from wfst.simulation.synthetic_scores import ctc_scores
from wfst.text.corpus import read_corpus

_DATA = Path(__file__).parents[1] / "languages/en/example"
_COPIED = ("dict/*", "sentences.txt", "commands.gram", "contacts.txt")
_SIMULATED = ("text", "video.npz", "visyllables.txt", "visual-*")
_SILENCES = ("SIL", "SPN")
#: As a wav2vec 2.0 model has them. The first is the blank.
_TOKENS = ("<pad>", "<s>", "</s>", "<unk>", "|", *string.ascii_uppercase, "'")


@public
def write_example(folder: StrPath) -> None:
    """Write small English inputs to try the commands on. The speech in them is simulated.

    The folder gets a Kaldi dict folder (`dict`), a grammar (`lm.arpa`) with its `sentences.txt`,
    and a command grammar (`commands.gram`, `contacts.txt`). Five utterances (`text`) are scored by
    a Kaldi model (`model`, `loglikes.ark`), by a CTC model (`vocab.json`, `posteriors.npz`), and by
    a lip-reading model (`video.npz`, `visyllables.txt`, `visual-*.txt`).

    Args:
        folder: The folder to write, whole or not at all.

    Raises:
        OutputError: It cannot be written, or has other content under one of those names.
    """
    with writing(folder), hidden_stages(), tempfile.TemporaryDirectory() as scratch:
        files = _example_files(Path(scratch))
        paths = {name: Path(folder, name) for name in files}
        if others := [n for n, p in paths.items() if p.exists() and not _holds(p, files[n])]:
            raise OutputError(
                f"{folder} has files that the example would replace: {examples(others)}.\n"
                "Choose another folder."
            )
        with atomic_folder(folder, lambda _: files) as new:
            for name, content in files.items():
                (new / name).parent.mkdir(exist_ok=True)
                (new / name).write_bytes(content)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _example_files(scratch: Path) -> dict[str, bytes]:
    lexicon, text = read_lexicon(_DATA / "dict"), read_corpus(_DATA / "sentences.txt")
    grammar = train_ngram(text, smoothing="witten-bell", interpolate=True)
    speech = simulate(read_corpus(_DATA / "said.txt"), lexicon, language="en-US")
    phones = _phone_table(speech.hmms)
    speech.write(scratch)
    write_grammar(grammar, scratch / "lm.arpa")
    write_npz(_posteriors(speech.references), scratch / "posteriors.npz")
    tree, transitions = _monophone_model(phones, speech.hmms)
    return {
        **_files_in(_DATA, _COPIED),
        **_files_in(scratch, (*_SIMULATED, "lm.arpa", "posteriors.npz")),
        "model/phones.txt": join_lines(f"{phone} {label}" for label, phone in enumerate(phones)),
        "model/tree": join_lines(tree),
        "model/final.mdl": join_lines(transitions),
        "loglikes.ark": b"".join(_archive(speech.audio)),
        "vocab.json": json.dumps({token: n for n, token in enumerate(_TOKENS)}).encode(),
    }


def _files_in(folder: Path, patterns: Sequence[str]) -> dict[str, bytes]:
    paths = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _posteriors(references: Mapping[str, Sequence[str]]) -> dict[str, Matrix]:
    rng, scores = np.random.default_rng(0), {}
    for name, words in references.items():
        columns = [_TOKENS.index(letter) for letter in "|".join(words).upper()]
        scores[name] = ctc_scores(columns, len(_TOKENS), rng)
    return scores


def _archive(scores: Mapping[str, Matrix]) -> Iterator[bytes]:
    for name, matrix in scores.items():
        rows, columns = matrix.shape
        yield f"{name} \0BFM ".encode() + struct.pack("<bibi", 4, rows, 4, columns)
        yield matrix.astype("<f4").tobytes()


def _phone_table(hmms: HmmSet) -> list[str]:
    """Number the phones as `prepare_lang.sh` does, each with its positions in a word."""
    positions = ("_B", "_E", "_I", "_S")
    silences = [phone + suffix for phone in _SILENCES for suffix in ("", *positions)]
    speech = [phone for phone in hmms.phones if phone not in _SILENCES]
    return ["<eps>", *silences, *(phone + suffix for phone in speech for suffix in positions)]


def _monophone_model(phones: Sequence[str], hmms: HmmSet) -> tuple[list[str], list[str]]:
    """Return the lines of Kaldi's `tree` and `final.mdl`, for HMMs that all have one topology."""
    states = {
        label: hmms.states_of(hmms.plain[phone.partition("_")[0]])
        for label, phone in enumerate(phones)
        if label
    }
    pdfs = {label: hmms.state_columns[own].tolist() for label, own in states.items()}
    tree = [
        f"ContextDependency 1 0 ToPdf TE 0 {len(pdfs) + 1} ( NULL",
        *(f"TE -1 {len(own)} ( {' '.join(f'CE {pdf}' for pdf in own)} )" for own in pdfs.values()),
        ") EndContextDependency",
    ]
    topology = [
        f"<State> {n} <PdfClass> {n} <Transition> {n} {loop} <Transition> {n + 1} {on} </State>"
        for n, (loop, on) in enumerate(hmms.state_chances[states[1]].tolist())
    ]
    triples = [f"{label} {n} {pdf}" for label, own in pdfs.items() for n, pdf in enumerate(own)]
    log_probs = np.log([hmms.state_chances[own] for own in states.values()]).ravel()
    transitions = [
        "<TransitionModel> <Topology> <TopologyEntry>",
        f"<ForPhones> {' '.join(map(str, pdfs))} </ForPhones>",
        *topology,
        f"<State> {len(topology)} </State>",
        f"</TopologyEntry> </Topology> <Triples> {len(triples)}",
        *triples,
        f"</Triples> <LogProbs> [ 0 {' '.join(f'{value:.6f}' for value in log_probs)} ]",
        "</LogProbs> </TransitionModel>",
    ]
    return tree, transitions
