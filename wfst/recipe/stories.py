"""For each story: adapt the model, build its graph, and decode its utterances again."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy.typing as npt

from wfst.adapt.mixtures import Adaptation
from wfst.decode.decoder_files import DecoderOptions
from wfst.decode.io.outputs import write_decodings
from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.files.inputs import unrecorded
from wfst.files.writing import atomic_folder, join_lines
from wfst.g2p.model import G2P
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.lexicon.model import Lexicon
from wfst.progress import logger
from wfst.recipe.adapted import MANIFEST, GraphBuilder, LangSettings, write_adapted, write_graph_of
from wfst.text.transcripts import read_transcripts, write_transcripts

HYPOTHESES_FILE, STORIES_FILE = "hypotheses.txt", "stories.txt"
Transcripts = Mapping[str, Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class StoryJob:
    """What all stories share: how to adapt, compile and decode."""

    adapt: Callable[[list[Sequence[str]]], Adaptation]
    lexicon: Lexicon
    g2p: G2P | None
    earlier: LangSettings | None
    build_graph: GraphBuilder | None
    scores: Mapping[str, npt.ArrayLike] | None
    decoding: DecoderOptions


def read_stories(
    path: StrPath, first_pass: Transcripts, encoding: str | None
) -> dict[str, list[str]]:
    """Read lines of `utterance story`, as in Kaldi's utt2spk. Return each story's utterances."""
    stories: dict[str, list[str]] = {}
    rows = read_transcripts(path, format="kaldi", encoding=encoding)
    for name, story in rows.items():
        if len(story) != 1 or not re.fullmatch(r"\w[\w-]{0,99}", story[0]):
            raise InputError(
                f"{path}: expected `utterance story` for {examples([name])}. A story's name is its "
                "folder's, so it may have letters, digits, - and _."
            )
        if name in first_pass:
            stories.setdefault(story[0], []).append(name)
    if not stories:
        raise InputError(f"{path} has none of the hypotheses' utterances.")
    if alone := [name for name in first_pass if name not in rows]:
        count = counted(len(alone), "utterance")
        logger.warning("%s in no story keep their first pass: %s", count, examples(alone))
    return stories


def adapt_stories(
    job: StoryJob, first_pass: Transcripts, stories: dict[str, list[str]] | None, output: StrPath
) -> dict[str, Any]:
    """Write a folder for each of `stories`, or with None take all the utterances as one story."""
    hypotheses, facts = dict(first_pass), {}
    with atomic_folder(output, MANIFEST.owned_files) as new:
        for story, names in (stories or {"": list(first_pass)}).items():
            if sentences := [first_pass[name] for name in names if first_pass[name]]:
                facts[story] = _adapt_story(job, sentences, names, new / story, hypotheses)
            else:
                logger.warning("the story %s has no words, so it is left as it is.", story)
        if not facts:
            raise InputError("the hypotheses have no words.")
        if job.scores is not None:
            write_transcripts(hypotheses, new / HYPOTHESES_FILE)
        if stories:
            lines = (f"{name} {story}" for story, names in stories.items() for name in names)
            (new / STORIES_FILE).write_bytes(join_lines(lines))
        summary = {"stories": facts} if stories else facts[""]
        MANIFEST.write_listing(new, summary)
    return summary


def _adapt_story(
    job: StoryJob,
    sentences: list[Sequence[str]],
    names: list[str],
    folder: Path,
    hypotheses: dict[str, Sequence[str]],
) -> dict[str, Any]:
    adapted = job.adapt(sentences)
    lang = write_adapted(folder, adapted.model, job.lexicon, job.g2p, job.earlier)
    for name in ("documents", "added", "removed"):
        (folder / f"{name}.txt").write_bytes(join_lines(getattr(adapted, name)))
    facts = {name: len(getattr(adapted, name)) for name in ("documents", "added", "removed")}
    if job.build_graph:
        graph = write_graph_of(lang, job.build_graph, folder)
        if job.scores is not None and isinstance(graph, DecoderGraph):
            if absent := [name for name in names if name not in job.scores]:
                raise InputError(f"the scores lack these utterances: {examples(absent)}")
            results = job.decoding.decoder(graph).decode_all({n: job.scores[n] for n in names})
            write_decodings(results, folder / HYPOTHESES_FILE, ctm=folder / "words.ctm")
            with unrecorded():  # With one story, this file is written again at the end.
                hypotheses.update(read_transcripts(folder / HYPOTHESES_FILE, format="kaldi"))
    return facts | {"weight": adapted.weights[-1], "missing_words": len(lang.missing_words)}
