"""Joint fusion at full size, on Bosque with a hybrid second grammar. The speech is simulated.

It shows whether the automatic weights carry over to other models, and what joint fusion costs.
Times are of the processor. A stream is all the sentences in a row, in blocks of 2 seconds.
"""

import argparse
import logging
import time
import tracemalloc

import numpy as np
from measure import heading, row
from simulate_audio_visual import bosque, tree_graph

import wfst

#: The noise of the sound, and of the video.
NOISES = ((0.5, 1.0), (1.0, 1.0), (1.5, 1.0), (1.0, 2.0))


def decoded(decoder: wfst.Decoder, speech: wfst.Simulation, video: bool) -> tuple[float, float]:
    """Return the WER and the seconds."""
    streams = dict(speech.audio), dict(speech.video) if video else None
    started = time.process_time()
    found = {n: r.words for n, r in decoder.decode_all(*streams) if isinstance(r, wfst.Decoding)}
    return wfst.error_rate(speech.references, found).wer, time.process_time() - started


def streamed(decoder: wfst.Decoder, speech: wfst.Simulation) -> None:
    """Print the stream's WER, its time, and its peak memory in each half."""
    lengths = {name: min(len(a) // 4, len(speech.video[name])) for name, a in speech.audio.items()}
    audio = np.concatenate([speech.audio[name][: 4 * count] for name, count in lengths.items()])
    video = np.concatenate([speech.video[name][:count] for name, count in lengths.items()])
    stream, words, peaks = decoder.stream(many_sentences=True), [], []
    started = time.process_time()
    tracemalloc.start()
    for half in np.array_split(np.arange(0, len(video), 50), 2):
        tracemalloc.reset_peak()
        for first in half:
            words += stream.feed(audio[4 * first : 4 * first + 200], video[first : first + 50])
        peaks.append(tracemalloc.get_traced_memory()[1] >> 20)
    tracemalloc.stop()
    said = [word for sentence in speech.references.values() for word in sentence]
    found = [word.word for word in words + stream.finish()]
    print(
        f"\nA stream of {len(audio) / 100:.0f} s has "
        f"{wfst.error_rate({'all': said}, {'all': found}).wer:.2f}% WER, takes "
        f"{time.process_time() - started:.0f} s, and peaks at {peaks[0]} and {peaks[1]} MiB."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=24, help="take every nth sentence")
    every = parser.parse_args().every
    tagged, dev, test, lexicon = bosque(every, every)
    graph = tree_graph(tagged, lexicon, wfst.simulate(dev, lexicon).hmms)
    options = {"second_grammar": wfst.train_hybrid(tagged)}
    print(f"Simulated speech: {len(test)} sentences, {sum(map(len, test)):,} words.")
    heading("Noise", "Video's", "Sound", "Joint, automatic", "Time ratio", "Tuned gain", "Its WER")
    for noise, visual_noise in NOISES:
        noises = {"noise": noise, "visual_noise": visual_noise}
        own, speech = (
            wfst.simulate(text, lexicon, language="pt-PT", seed=seed, **noises)
            for seed, text in enumerate((dev, test))
        )
        joint = options | {"visual": speech.visual, "fusion": "joint"}
        automatic = wfst.Decoder(graph, video_weight="auto", **joint)
        fixed = {"lm_weights": [10], "insertion_penalties": [0]}
        tuning = wfst.tune_decoder(automatic, own.audio, own.references, own.video, **fixed)
        sound, alone = decoded(wfst.Decoder(graph, **options), speech, False)
        both = tuned = decoded(automatic, speech, True)
        if (gain := tuning.best.video_weight) != "auto":
            tuned = decoded(wfst.Decoder(graph, video_weight=gain, **joint), speech, True)
        row(noise, visual_noise, sound, both[0], both[1] / alone, gain, tuned[0])
    streamed(automatic, wfst.simulate(test, lexicon, language="pt-PT", seed=1))


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
