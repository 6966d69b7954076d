"""The report's section on sound and video, and `streams.json`, from which it draws an utterance."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfst.arrays import Doubles
from wfst.decode.fusion.windows import resampled
from wfst.decode.results import Decoding, TimedWord, timed_words_of
from wfst.errors import InputError, examples, quote
from wfst.files.manifests import Format, Manifest
from wfst.report.markup import Bar, Markup, bars, tag
from wfst.report.timeline import Track, timeline

STREAMS = Manifest(
    "streams.json", Format("wfst-streams", 1), "a build's decoding with video", {"utterances": dict}
)
STAGE = "decoding"
_TITLES = {"sound": "Sound alone", "video": "Video alone", "both": "Both"}
_POINTS_PER_SECOND, _MOST_POINTS = 25, 1000


def utterance_record(result: Decoding) -> dict[str, Any] | None:
    """Return what `streams.json` keeps of an utterance, or None if it had no video."""
    if (video := result.video) is None:
        return None
    count = min(max(round(result.seconds * _POINTS_PER_SECOND), 2), _MOST_POINTS)

    def stream(words: tuple[TimedWord, ...], weights: Doubles) -> dict[str, str]:
        weights = weights if len(weights) else np.zeros(1)
        points = resampled(weights, len(weights) / count, count)
        return {
            "edges": " ".join(f"{time:.2f}" for word in words for time in word[1:3]),
            "weights": " ".join(f"{round(weight, 2):g}" for weight in points),
        }

    return {
        "seconds": result.seconds,
        "words": " ".join(result.words),
        "offset": video.offset,
        "sound": stream(timed_words_of(result), video.audio_weights),
        "video": stream(video.words, video.video_weights),
    }


def chosen_utterance(folder: Path, name: str | None) -> tuple[str, Any] | None:
    """Return the record of the utterance `name` of a build, or by default of its first."""
    if not (folder / STAGE / STREAMS.file).exists():
        if name is not None:
            raise InputError(
                f"`utterance` is for a build that decoded video, and {folder} did not."
            )
        return None
    records = STREAMS.read(folder / STAGE)["utterances"]
    if name is not None and name not in records:
        raise InputError(
            f"the build decoded no utterance {quote(name)} with video. "
            f"It has {examples(list(records))}."
        )
    return (name, records[name]) if name else next(iter(records.items()), None)


def streams_section(decoding: Mapping[str, Any], utterance: tuple[str, Any] | None) -> Markup:
    """Return the section, which is empty if there was no video."""
    figures = []
    if rates := decoding.get("streams"):
        rows = [
            Bar(title, rates[key]["wer"], f"{rates[key]['wer']:.1f}%", rates[key]["interval"])
            for key, title in _TITLES.items()
        ]
        simulated = ", on simulated speech" * decoding["simulated"]
        parts = [bars(f"Word error rate of each stream{simulated}, with 95% intervals", rows)]
        if (offset := decoding.get("video_offset")) is not None:
            parts.append(tag("p", f"Over all utterances, the video is {_lateness(offset)}."))
        figures.append(tag("div", *parts))
    if utterance:
        figures.append(_utterance_figure(*utterance))
    if not figures:
        return Markup()
    return tag("section", tag("h2", "Sound and video"), *figures)


def _lateness(seconds: float) -> str:
    return f"{abs(seconds) * 1000:.0f} ms {'late' if seconds >= 0 else 'early'}"


def _utterance_figure(name: str, record: Mapping[str, Any]) -> Markup:
    tracks = []
    for key in ("sound", "video"):
        edges, weights = ([*map(float, record[key][part].split())] for part in ("edges", "weights"))
        words = record["words"].split(" ") if record["words"] else []
        spans = list(zip(words, edges[::2], edges[1::2], strict=True))
        tracks.append(Track(key.capitalize(), spans, weights))
    title = f"Utterance {name}: each stream's word edges, and its weight over time"
    if record["offset"]:
        title += f". The video was {_lateness(record['offset'])}, and is drawn in step"
    return timeline(title, record["seconds"], tracks)
