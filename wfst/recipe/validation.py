"""Refuse a recipe whose tables do not fit together, before any work is done."""

import math
from collections.abc import Iterator

from wfst.decode.fusion.options import parse_offset, parse_video_weight
from wfst.errors import InputError
from wfst.graph.acoustic.kaldi.model import MODEL_FILE, model_file
from wfst.lm.hybrid.tuning import CHOSEN_OPTIONS
from wfst.recipe.reading import Recipe, Table
from wfst.recipe.schema import GRAMMARS, HMM_FILES, MODELS, SPEECH
from wfst.recipe.steps.kaldi_steps import VOSK_MODEL_FILE, VOSK_SETTINGS_FILE

#: What is wrong, and the table and the key to point at. Either may be empty.
Fault = tuple[str, str, str]
Tables = dict[str, Table]
#: The keys of [first] and [second] that are about the graph, and not the grammar.
_NOT_THE_GRAMMARS = ("kind", "from", "shape", "linear_top", "compile")
_MODEL_KEYS = {"hmm": HMM_FILES, "ctc": ("tokens",), "kaldi": ("model",)}


def validate_recipe(recipe: Recipe) -> None:
    """Raise an error for the first table or key that is missing or conflicts with another."""
    for faults in (_grammars, _lexicon, _extra, _speech, _fusion, _kaldi, _vosk, _simulation):
        for fault in faults(recipe.tables):
            raise recipe.error(*fault)
    for table, key in _uses_of_language(recipe.tables) if "language" not in recipe.top else ():
        what = f"`{key}`" if key else f"[{table}]"
        raise recipe.error(
            f'{what} needs a line such as `language = "pt-PT"` at the top.', table, key
        )


def grammar_of(table: Table) -> tuple[str, Table]:
    """Return the kind of a pass's grammar, and its options."""
    kind = table.get("kind", "file" if {"path", "from"} & table.keys() else "ngram")
    return kind, {key: value for key, value in table.items() if key not in _NOT_THE_GRAMMARS}


def _lacking(tables: Tables, table: str, *keys: str) -> Iterator[Fault]:
    for key in keys:
        if key not in tables.get(table, {}):
            yield f"[{table}] needs `{key}`.", table, ""


def _grammars(tables: Tables) -> Iterator[Fault]:
    if "first" not in tables:
        yield "a recipe needs the table [first], for the first pass's grammar.", "", ""
    text = tables.get("text", {})
    for name in (name for name in ("first", "second") if name in tables):
        kind, options = grammar_of(tables[name])
        what = "a grammar that is read from a file" if kind == "file" else f'kind = "{kind}"'
        for key in sorted(options.keys() - GRAMMARS[kind].keys()):
            yield f"`{key}` does not go with {what}.", name, key
        if options.get("auto"):
            for key in sorted(options.keys() & CHOSEN_OPTIONS):
                yield f"`{key}` does not go with `auto`, which chooses it.", name, key
        elif "mix" in options:
            yield "`mix` needs `auto = true`.", name, "mix"
        if {"prune", "prune_size"} <= options.keys():
            yield "give `prune` or `prune_size`, not both.", name, "prune"
        if kind != "file" and "text" not in options:
            if "train" not in text:
                yield f"[{name}] needs a `path`, or [text] needs `train`.", name, ""
            if kind == "hybrid" and text.get("normalize"):
                yield (
                    "normalised text has no tags, so this needs a tagged `text` of its own.",
                    name,
                    "",
                )
        if options.get("lexicon"):
            yield from _lacking(tables, "lexicon", "path")
        if kind == "file" and options.get("order") == 0:
            yield "`order` must be 1 or more.", name, "order"
    if "from" in tables["first"]:
        if "second" not in tables:
            yield "`from` needs the table [second].", "first", "from"
        for key in sorted(tables["first"].keys() & {"path", "kind"}):
            yield f"`{key}` does not go with `from`.", "first", key
    shape, top = tables["first"].get("shape"), tables["first"].get("linear_top")
    if (shape == "tree+linear") != bool(top):
        problem = 'only shape = "tree+linear" takes, and needs, `linear_top`.'
        yield problem, "first", "shape" if shape else "linear_top"
    if top and tables.get("slots"):
        yield "`linear_top` needs a plain n-gram, so it cannot have [slots].", "first", "linear_top"


def _lexicon(tables: Tables) -> Iterator[Fault]:
    if tables.get("lexicon", {}).get("tokens"):
        yield from _lacking(tables, "ctc", "tokens")
        for key in sorted(tables["lexicon"].keys() - {"tokens", "pieces"}):
            yield f"`{key}` does not go with `tokens`.", "lexicon", key
        return
    if "pieces" in tables.get("lexicon", {}):
        yield "`pieces` needs `tokens = true`.", "lexicon", "pieces"
    if not tables.get("lexicon", {}).get("graphemic"):
        yield from _lacking(tables, "lexicon", "path")
        lexicon = tables["lexicon"]
        if "phone_lists" in lexicon and (lexicon["path"].is_dir() or lexicon.get("transcribe")):
            problem = "`phone_lists` does not go with a dict folder, or with `transcribe`."
            yield problem, "lexicon", "phone_lists"
        return
    for key in sorted(tables["lexicon"].keys() - {"graphemic"}):
        yield f"`{key}` does not go with `graphemic`.", "lexicon", key


def _extra(tables: Tables) -> Iterator[Fault]:
    if (extra := tables.get("extra")) is None:
        return
    if "text" not in extra:
        if "lexicon" not in extra:
            yield "[extra] needs `text` or `lexicon`.", "extra", ""
        for key in sorted(extra.keys() - {"lexicon"}):
            yield f"`{key}` has no effect without `text`.", "extra", key
    if not 0 < extra.get("weight", 0.5) < 1:
        yield "`weight` must be above 0 and below 1.", "extra", "weight"
    if "lexicon" in extra:
        yield from _lacking(tables, "lexicon", "path")
    for name in ("first", "second"):
        if tables.get(name, {}).get("kind", "ngram") != "ngram":
            yield "[extra] can only be mixed with n-grams.", name, "kind"


def _kaldi(tables: Tables) -> Iterator[Fault]:
    if (kaldi := tables.get("kaldi")) is None:
        return
    if kaldi["model"].is_dir() and not model_file(kaldi["model"]):
        yield f"expected a Kaldi model, but this folder has no {MODEL_FILE}.", "kaldi", "model"
    for key in ("self_loop_scale", "transition_scale"):
        if not 0 <= kaldi.get(key, 0) < math.inf:
            yield f"`{key}` must be 0 or more, and finite.", "kaldi", key
    if kaldi.get("rescore"):
        if "second" not in tables or tables["second"].get("kind", "ngram") != "ngram":
            yield "`rescore` needs an n-gram model in [second].", "kaldi", "rescore"
        if tables.get("slots"):
            yield "G.carpa holds only n-grams, so it cannot have [slots].", "kaldi", "rescore"
        if tables.get("compile", {}).get("backoff") == "failure":
            yield "Kaldi and Vosk cannot rescore a G with failure arcs.", "compile", "backoff"


def _vosk(tables: Tables) -> Iterator[Fault]:
    if "vosk" not in tables:
        return
    yield from _lacking(tables, "kaldi", "model")
    yield from _lacking(tables, "vosk", "model")
    for name in (VOSK_MODEL_FILE, VOSK_SETTINGS_FILE):
        if not (tables["vosk"]["model"] / name).is_file():
            yield f"expected an unpacked Vosk model, but there is no {name} in it.", "vosk", "model"


def _speech(tables: Tables) -> Iterator[Fault]:
    models = [name for name in MODELS if name in tables]
    uses = [name for name in ("tune", "decode") if name in tables]
    if len(models) > 1:
        yield (
            f"[{models[0]}] and [{models[1]}] each give the acoustic model. Keep one.",
            models[1],
            "",
        )
    if uses and not models:
        yield f"[{uses[0]}] needs [hmm], [ctc], [kaldi] or [simulate].", uses[0], ""
    if len(models) == 1 and models[0] in _MODEL_KEYS:
        yield from _lacking(tables, models[0], *_MODEL_KEYS[models[0]])
        for use in uses:
            yield from _lacking(tables, use, "scores", *["reference"] * (use == "tune"))
            if "video" in tables[use]:
                yield from _lacking(tables, "visual", *HMM_FILES)
        if len({"video" in tables[use] for use in uses}) > 1:
            yield "give `video` in both [tune] and [decode], or in neither.", "tune", ""


def _fusion(tables: Tables) -> Iterator[Fault]:
    decode = tables.get("decode", {})
    has_video = "video" in decode or {"simulate", "visual"} <= tables.keys()
    for key in () if has_video else sorted(decode.keys() & {"fusion", "video_offset", "realign"}):
        yield f"`{key}` has no effect without video.", "decode", key
    for key, parse in (("video_weight", parse_video_weight), ("video_offset", parse_offset)):
        try:
            parse(decode.get(key, 0.0))
        except InputError as error:
            yield str(error), "decode", key


def _simulation(tables: Tables) -> Iterator[Fault]:
    if "simulate" not in tables:
        return
    for table, part in (("simulate", "test"), ("tune", "dev")):
        if table in tables and part not in tables.get("text", {}):
            yield f"[{table}] needs the `{part}` of [text], to speak it.", table, ""
    replaced = {"tune": SPEECH, "decode": SPEECH, "visual": ("lexicon", *HMM_FILES, "video_rate")}
    for table, keys in replaced.items():
        for key in sorted(tables.get(table, {}).keys() & keys):
            yield f"[simulate] takes the place of `{key}`.", table, key


def _uses_of_language(tables: Tables) -> Iterator[tuple[str, str]]:
    for table, key in (("text", "normalize"), ("lexicon", "transcribe")):
        if tables.get(table, {}).get(key):
            yield table, key
    if "visual" in tables and "lexicon" not in tables["visual"]:
        yield "visual", ""
