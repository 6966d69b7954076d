"""The sections of the report. Each takes a build's stages, and may come out empty."""

from collections.abc import Iterator
from typing import Any

from wfst.memory import format_size
from wfst.report.markup import Bar, Markup, bars, columns, curve, joined, number, table, tag
from wfst.report.streams import streams_section

Stages = dict[str, dict[str, Any]]
_PASSES = {"first": "Pass 1", "second": "Pass 2"}
_NGRAMS = {1: "unigram", 2: "bigram", 3: "trigram"}


def _facts(stages: Stages, name: str) -> dict[str, Any]:
    return dict(stages.get(name, {}).get("facts", {}))


def _section(title: str, *parts: Markup) -> Markup:
    return tag("section", tag("h2", title), *parts)


def _pair(*parts: Markup) -> Markup:
    return tag("div", *parts, class_="pair")


def _kind(grammar: dict[str, Any]) -> str:
    order = grammar.get("order")
    return str(_NGRAMS.get(order, f"{order}-gram") if order else grammar["kind"])


def title_of(stages: Stages) -> str:
    """Say what was built, as in "Speech recogniser for 9,458 words: trigram grammar"."""
    grammars = [facts["grammar"] for _, facts in _grammars(stages)]
    has_graph = "graph" in stages or any(_facts(stages, n).get("kind") == "graph" for n in stages)
    what = "Decoder graph" if has_graph else "Lexicon and grammar graphs"
    if decoding := _facts(stages, "decoding"):
        what = "Audio-visual recogniser" if decoding.get("video") else "Speech recogniser"
    if not grammars:
        return what
    kinds = " and ".join(map(_kind, grammars)) + (" grammars" if grammars[1:] else " grammar")
    return f"{what} for {grammars[-1]['words']:,} words: {kinds}"


def _grammars(stages: Stages) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a title for each pass's grammar, and its figures."""
    for name, title in _PASSES.items():
        if grammar := (facts := _facts(stages, f"{name}-evaluation")).get("grammar"):
            yield f"{title}, {_kind(grammar)}", facts


def _graphs(stages: Stages) -> dict[str, dict[str, Any]]:
    return {
        f"{name}/{file}": sizes
        for name in stages
        for file, sizes in _facts(stages, name).get("graphs", {}).items()
    }


def headlines(stages: Stages) -> Markup:
    cards, decoding = {}, _facts(stages, "decoding")
    simulated = ", simulated" * bool(decoding.get("simulated"))
    for name, rate in decoding.get("passes", {}).items():
        cards[f"{_PASSES[name]} WER{simulated}"] = f"{rate['wer']:.1f}%"
    for _, facts in [*_grammars(stages)][-1:]:
        cards["Words"] = number(facts["grammar"]["words"])
        if test := facts["texts"].get("test"):
            cards["Test perplexity"] = number(test["perplexity"], 1)
            cards["Test OOV rate"] = f"{test['oov_rate']:.1%}"
    if graphs := _graphs(stages):
        cards["Largest graph, arcs"] = number(max(sizes["arcs"] for sizes in graphs.values()))
    return tag(
        "dl", *(tag("div", tag("dt", name), tag("dd", item)) for name, item in cards.items())
    )


def weights_in_words(weights: dict[str, float | str]) -> str:
    shown = {k: v if isinstance(v, str) else f"{v:g}" for k, v in weights.items()}
    return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in shown.items())


def _passes(decoding: dict[str, Any]) -> dict[str, Any]:
    """Return each pass's error rate by its title. The last is also given without the video."""
    with_video = ["second"] * decoding.get("video", 0) + ["first"] * decoding.get("joint", 0)
    rates, passes = decoding.get("passes", {}), {}
    for name, rate in rates.items():
        if name == [*rates][-1] and "streams" in decoding:
            passes[f"{_PASSES[name]}, without video"] = decoding["streams"]["sound"]
        passes[_PASSES[name] + ", with video" * (name in with_video)] = rate
    return passes


def error_rates(stages: Stages) -> Markup:
    decoding, tuning = _facts(stages, "decoding"), _facts(stages, "tuning")
    if not decoding and not tuning:
        return Markup()
    parts, figures = [], []
    if simulation := _facts(stages, "simulation").get("test"):
        note = (
            "The speech is simulated. These rates show how the parts behave, and say nothing of "
            f"real error rates. {simulation['spoken']:,} of {simulation['sentences']:,} test "
            "sentences could be spoken."
        )
        parts.append(tag("p", note, class_="note"))
    if passes := _passes(decoding):
        rows = [
            Bar(n, item["wer"], f"{item['wer']:.1f}%", item["interval"])
            for n, item in passes.items()
        ]
        rows.append(Bar("Best in the trellis", oracle := decoding["oracle_wer"], f"{oracle:.1f}%"))
        keys = ("wer", "words", "substitutions", "deletions", "insertions")
        cells = ([name, *map(item.get, keys)] for name, item in passes.items())
        counts = table(["", "WER, %", "Words", "Sub.", "Del.", "Ins."], cells)
        figures.append(tag("div", bars("Word error rate, with 95% intervals", rows), counts))
    if tuning:
        chosen = weights_in_words(tuning["weights"])
        title = "The development set's WER against the LM weight"
        figures.append(
            tag("div", curve(title, tuning["lm_weight_curve"]), tag("p", f"Chosen: {chosen}."))
        )
    parts.append(_pair(*figures))
    if decoding:
        summary = (
            f"Decoded {decoding['decoded']:,} utterances, {decoding['seconds']:,.0f} s of speech. "
            f"{len(decoding['unfinished']):,} reached no final state, and "
            f"{len(decoding['failed']):,} could not be decoded."
        )
        parts.append(tag("p", summary))
    return _section("Recognition", *parts)


def perplexities(stages: Stages) -> Markup:
    rows, plotted, notes = [], [], []
    for title, facts in _grammars(stages):
        grammar = facts["grammar"]
        size = grammar.get("ngrams", grammar.get("pairs"))
        for part, item in (facts["texts"] or {"": {}}).items():
            rate = f"{item['oov_rate']:.2%}" if item else None
            is_comparable = item.get("trained_unk", True) or not item.get("oovs")
            with_oovs = item.get("perplexity_with_oov") if is_comparable else None
            figures = item.get("perplexity"), with_oovs, item.get("oovs")
            sizes = grammar["words"], sum(size) if isinstance(size, list) else size
            rows.append([title, part, *sizes, *figures, rate, item.get("impossible")])
            if item.get("perplexity") and not item["impossible"]:
                plotted.append(
                    Bar(f"{title}, {part}", item["perplexity"], number(item["perplexity"], 1))
                )
        if missing := facts["texts"].get("test", {}).get("commonest_oovs"):
            listed = ", ".join(f"{word} ({count:,})" for word, count in missing.items())
            notes.append(tag("p", f"{title}, the commonest test OOVs: {listed}."))
    if not rows:
        return Markup()
    if any(row[-3] for row in rows):
        why = (
            "Perplexities compare only within one vocabulary. One with OOVs needs a trained <unk>."
        )
        notes.append(tag("p", why))
    if any(row[-1] for row in rows):
        why = "A perplexity that leaves out impossible words is not comparable, and not plotted."
        notes.append(tag("p", why))
    heading = [
        "Grammar",
        "Text",
        "Words",
        "n-grams",
        "Perplexity",
        "With OOVs",
        "OOVs",
        "OOV rate",
        "Impossible",
    ]
    plots = [bars("Perplexity, with OOVs left out", plotted)] if plotted else []
    return _section("Grammars", table(heading, rows, 2), _pair(*plots, tag("div", *notes)))


def branching(stages: Stages) -> Markup:
    figures = []
    for title, facts in _grammars(stages):
        if item := facts.get("branching"):
            lows = [0, *(2**n for n in range(len(item["histogram"]) - 1))]
            labels = [
                f"{low}" if low < 2 else f"{low}+" if low < 1000 else f"{low >> 10}k+"
                for low in lows
            ]
            summary = f"Mean {item['mean']:,.1f}, median {item['median']:,g}, most {item['max']:,}."
            plot = columns(
                f"{title}: words, by how many others were seen after them",
                labels,
                item["histogram"],
            )
            figures.append(tag("div", plot, tag("p", summary)))
    return _section("Branching factors", _pair(*figures)) if figures else Markup()


def graph_sizes(stages: Stages) -> Markup:
    if not (graphs := _graphs(stages)):
        return Markup()
    rows = [
        [n, item["states"], item["arcs"], format_size(item["bytes"])] for n, item in graphs.items()
    ]
    plot = bars(
        "Arcs", [Bar(name, item["arcs"], number(item["arcs"])) for name, item in graphs.items()]
    )
    return _section("Graphs", _pair(table(["File", "States", "Arcs", "Size"], rows), plot))


def lexicon(stages: Stages) -> Markup:
    if not (facts := _facts(stages, "lexicon-statistics")):
        return Markup()
    units = ("words", "pronunciations", "phones", "syllables", "visemes", "visyllables")
    sizes = ", ".join(f"{facts[name]:,} {name}" for name in units if name in facts)
    guessed = _facts(stages, "lexicon").get("guessed", 0)
    missing = _facts(stages, "first-lang").get("missing_words", 0)
    summary = f"{sizes}. Words guessed: {guessed:,}. Words with no pronunciation: {missing:,}."
    groups = []
    for key, title, how in (
        ("homophone", "Homophones", "Said"),
        ("look_alike", "Look-alike words", "Seen"),
    ):
        if f"{key}_words" in facts:
            count = f"{title}: {facts[f'{key}_words']:,}, in {facts[f'{key}_groups']:,} groups."
            rows = [[units, ", ".join(words)] for units, words in facts[f"{key}_examples"].items()]
            shown = [table([f"{how} as", "The largest groups"], rows, 2)] if rows else []
            groups.append(tag("div", tag("p", count), *shown))
    return _section("Lexicon", tag("p", summary), _pair(*groups))


def stage_times(stages: Stages) -> Markup:
    times = {name: item["seconds"] for name, item in stages.items() if item["seconds"] is not None}
    if not times:
        return Markup()
    title = f"Seconds that each took when it was last run: {sum(times.values()):,.1f} in all"
    plot = bars(title, [Bar(name, item, number(float(item))) for name, item in times.items()])
    warnings = [
        tag("li", tag("b", name), f": {text}")
        for name, item in stages.items()
        for text in item["warnings"]
    ]
    listed = [tag("div", tag("p", "Warnings"), tag("ul", joined(warnings)))] if warnings else []
    return _section("Stages", _pair(plot, *listed))


def all_sections(stages: Stages, utterance: tuple[str, Any] | None) -> Markup:
    """Return the sections in order. `utterance` is the name and record of the one to draw."""
    streams = streams_section(_facts(stages, "decoding"), utterance)
    rest = (perplexities, branching, graph_sizes, lexicon, stage_times)
    return joined([headlines(stages), error_rates(stages), streams, *(s(stages) for s in rest)])
