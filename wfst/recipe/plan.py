"""Turn a recipe into its stages, in order."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from wfst.graph.acoustic.kaldi.model import model_file, phone_table_of
from wfst.lm.hybrid.storage import hybrid_folder
from wfst.recipe.kaldi_models import files_of_model, unknown_phone_numbers
from wfst.recipe.reading import Recipe, Table
from wfst.recipe.schema import HMM_FILES, SPEECH
from wfst.recipe.stages import Facts, Scores, Stage, StageOutput
from wfst.recipe.steps import (
    extra_steps,
    grammar_steps,
    graph_steps,
    kaldi_steps,
    lexicon_steps,
    speech_steps,
)
from wfst.recipe.validation import grammar_of, validate_recipe

#: These options of [compile] name the acoustic model's symbols, so the visual lang lacks them.
_ACOUSTIC_OPTIONS = ("phones", "model_phones", "sil_phone", "unk_phone")
_TOKEN_OPTIONS = ("tokens", "blank", "add_blank", "target_lang")
_SIMULATED_FILES = {"scores": "audio.npz", "reference": "text", "video": "video.npz"}


def plan_stages(recipe: Recipe) -> list[Stage]:
    """Validate a recipe, and return its stages in the order in which they run."""
    validate_recipe(recipe)
    return _Plan(recipe).stages


class _Plan:
    """Collects the stages. Each method adds some, and returns what later ones need of them."""

    def __init__(self, recipe: Recipe) -> None:
        self.stages: list[Stage] = []
        self._tables, self._language = recipe.tables, recipe.top.get("language")
        self._encoding = recipe.top.get("encoding")
        parts: list[str] = ["train", "dev", "test"]
        self._texts = {part: self._text(part) for part in parts if part in self._get("text")}
        self._extra = self._extra_stage()
        self._grammars = {n: self._filled(n, g) for n, g in self._both_grammars().items()}
        self._g2p = self._g2p_model()
        self._lexicon, self._visyllables = self._lexicons()
        self._langs()
        speech = self._simulated_speech() if "simulate" in self._tables else self._given_speech()
        if graph := self._graph():
            self._decoding(graph, speech)

    def _get(self, table: str) -> Table:
        return self._tables.get(table, {})

    def _add(self, stage: str, run: Callable[..., Facts], /, **arguments: Any) -> StageOutput:
        self.stages.append(Stage(stage, run, arguments))
        return StageOutput(stage)

    def _add_reader(
        self, stage: str, run: Callable[..., Facts], /, **arguments: Any
    ) -> StageOutput:
        """Add a stage that may read a user's file."""
        return self._add(stage, run, encoding=self._encoding, **arguments)

    def _text(self, part: str) -> Table:
        """Return the arguments with which to read a part of the text."""
        table, stage = self._tables["text"], f"{part}-text"
        if not table.get("normalize"):
            return self._reading(table[part])
        case = "lower" if table.get("lowercase", True) else "keep"
        options = {"language": self._language, "case": case, "format": table.get("format", "auto")}
        self._add_reader(stage, grammar_steps.normalize, paths=table[part], **options)
        return {"paths": [StageOutput(stage, grammar_steps.TEXT_FILE)], "format": "plain"}

    def _reading(self, paths: list[Path]) -> Table:
        table = self._get("text")
        reading = {"lowercase": table.get("lowercase"), "format": table.get("format", "auto")}
        return {"paths": paths, "encoding": self._encoding, **reading}

    def _source_lexicon(self) -> Table | None:
        table = self._tables["lexicon"]
        keys = ("path", "format", "skip_unknown", "skip_bad_lines", "phone_lists")
        given = {key: table[key] for key in keys if key in table}
        language = self._language if table.get("transcribe") else None
        return given | {"encoding": self._encoding, "transcribe": language} if given else None

    def _extra_stage(self) -> Table | None:
        """Return the arguments with which a grammar takes in the extra text and words."""
        if not (table := self._get("extra")):
            return None
        self._add_reader(
            "extra",
            extra_steps.make_extra,
            text=self._reading(table["text"]) if "text" in table else None,
            lexicon=table.get("lexicon"),
            source=self._source_lexicon() if "lexicon" in table else None,
            **{key: table[key] for key in table.keys() - {"text", "lexicon", "weight"}},
        )
        return {
            "model": StageOutput("extra", extra_steps.MODEL_FILE),
            "words": StageOutput("extra", extra_steps.WORDS_FILE),
            "weight": table.get("weight", 0.05),
        }

    def _both_grammars(self) -> dict[str, StageOutput | Path]:
        if "from" not in self._tables["first"]:
            return {n: self._grammar(n) for n in ("first", "second") if n in self._tables}
        second = self._grammar("second")
        return {"first": self._grammar("first", second), "second": second}

    def _grammar(self, name: str, origin: StageOutput | Path | None = None) -> StageOutput | Path:
        """Plan a pass's grammar. `origin` is the other pass's, if it is made from that."""
        kind, options = grammar_of(self._tables[name])
        if origin:
            options["path"] = origin
        elif self._extra:
            options["extra"] = self._extra
        grammar: StageOutput | Path
        if list(options) == ["path"]:
            grammar = options["path"]
        else:
            if kind != "file":
                paths = options.get("text")
                options["text"] = self._reading(paths) if paths else self._texts["train"]
                options["lexicon"] = self._source_lexicon() if options.get("lexicon") else None
            self._add_reader(f"{name}-grammar", grammar_steps.make_grammar, kind=kind, **options)
            grammar = StageOutput(f"{name}-grammar", _grammar_file(kind, options.get("path")))
        texts = {part: text for part, text in self._texts.items() if part != "train"}
        stage = f"{name}-evaluation"
        self._add_reader(stage, grammar_steps.evaluate_grammar, grammar=grammar, texts=texts)
        return grammar

    def _filled(self, name: str, grammar: StageOutput | Path) -> StageOutput | Path:
        if not (slots := self._get("slots")):
            return grammar
        self._add_reader(f"{name}-slots", grammar_steps.fill_grammar, grammar=grammar, slots=slots)
        return StageOutput(f"{name}-slots", grammar_steps.FILLED_FILE)

    def _g2p_model(self) -> StageOutput | Path | None:
        if (given := self._tables["lexicon"].get("g2p")) is not True:
            return given or None
        language = self._language if isinstance(self._language, str) else None
        self._add("g2p", lexicon_steps.make_g2p, source=self._source_lexicon(), language=language)
        return StageOutput("g2p", lexicon_steps.G2P_FILE)

    def _lexicons(self) -> tuple[StageOutput, StageOutput | Path | None]:
        source, given = self._source_lexicon(), self._get("visual").get("lexicon")
        # A grammar that is made from the other has the same words, and is quicker to read.
        grammars = list(self._grammars.values())[: 1 if "from" in self._tables["first"] else 2]
        lexicon = self._add_reader(
            "lexicon",
            lexicon_steps.make_lexicon,
            source=source,
            g2p=self._g2p,
            grammars=grammars if self._g2p or not source else [],
            extra=StageOutput("extra", extra_steps.LEXICON_FILE) if self._extra else None,
            sil_prob=self._get("compile").get("sil_prob", 0.5),
            **self._spelling(),
        )
        both = {"lexicon": lexicon, "language": self._language}
        self._add_reader(
            "lexicon-statistics", lexicon_steps.describe_lexicon, visyllables=given, **both
        )
        if "visual" in self._tables and not given:
            return lexicon, self._add("visual-lexicon", lexicon_steps.make_visyllables, **both)
        return lexicon, given

    def _spelling(self) -> Table:
        """Return the argument that has the lexicon spelled in the CTC model's tokens, if it is."""
        if not (lexicon := self._tables["lexicon"]).get("tokens"):
            return {}
        table = {key: value for key, value in self._get("ctc").items() if key in _TOKEN_OPTIONS}
        return {"tokens": table | {"pieces": lexicon.get("pieces")}}

    def _langs(self) -> None:
        def add(
            name: str, lexicon: StageOutput | Path, grammar: StageOutput | Path, options: Table
        ) -> None:
            inputs = {"lexicon": lexicon, "grammar": grammar}
            self._add_reader(f"{name}-lang", graph_steps.make_lang, **inputs, **options)

        options, (first, *second) = self._lang_options(), self._grammars.values()
        shape = {k: v for k, v in self._tables["first"].items() if k in ("shape", "linear_top")}
        add("first", self._lexicon, first, options | shape)
        if self._get("second").get("compile", True):
            if second:
                add("second", self._lexicon, second[0], options)
            if self._visyllables:
                shared = {key: options[key] for key in options if key not in _ACOUSTIC_OPTIONS}
                add("visual", self._visyllables, [first, *second][-1], shared)

    def _lang_options(self) -> Table:
        """Return [compile], with a Kaldi model's phone table unless that names one."""
        options, lexicon = self._get("compile"), self._tables["lexicon"]
        if "kaldi" not in self._tables or "phones" in options:
            return options
        if table := phone_table_of(self._kaldi_file()):
            return options | {"model_phones": table}
        lists = lexicon.get("phone_lists") or lexicon.get("path")
        if lists and (lists / "nonsilence_phones.txt").exists():
            return options
        remedy = "name the table in [compile], as phones"
        raise unknown_phone_numbers(self._kaldi_file(), remedy)

    def _kaldi_file(self) -> Path:
        path: Path = self._tables["kaldi"]["model"]
        return model_file(path) or path

    def _simulated_speech(self) -> dict[str, Table]:
        has_video = "visual" in self._tables
        parts = {"decode": "test"} | ({"tune": "dev"} if "tune" in self._tables else {})
        self._add(
            "simulation",
            speech_steps.simulate_speech,
            texts={part: self._texts[part] for part in parts.values()},
            lexicon=self._lexicon,
            g2p=self._g2p,
            graphemic=self._tables["lexicon"].get("graphemic", False),
            language=self._language if has_video else None,
            **self._tables["simulate"],
        )
        files = [(k, file) for k, file in _SIMULATED_FILES.items() if has_video or k != "video"]
        return {
            use: {key: StageOutput("simulation", f"{part}/{file}") for key, file in files}
            for use, part in parts.items()
        }

    def _given_speech(self) -> dict[str, Table]:
        """Return the files of the speech to tune on, and of that to decode."""
        return {
            use: {
                k: table[k] if k == "reference" else Scores(table[k]) for k in SPEECH if k in table
            }
            for use, table in self._tables.items()
            if use in ("tune", "decode")
        }

    def _graph(self) -> StageOutput | None:
        lang = StageOutput("first-lang")
        if "kaldi" in self._tables:
            return self._kaldi_graphs(lang)
        if "ctc" in self._tables:
            return self._add_reader(
                "graph", graph_steps.make_ctc_graph, lang=lang, **self._get("ctc")
            )
        model = self._get("hmm")
        if "simulate" in self._tables:
            model = dict(zip(HMM_FILES, _simulated("tied-states", "transitions"), strict=True))
        if model:
            return self._add_reader("graph", graph_steps.make_hmm_graph, lang=lang, **model)
        return None

    def _kaldi_graphs(self, lang: StageOutput) -> StageOutput:
        """Add HCLG, which is returned, and whatever else is asked for Kaldi or Vosk."""
        table, file = self._tables["kaldi"], self._kaldi_file()
        arguments = {key: table[key] for key in table.keys() - {"model", "lookahead", "rescore"}}
        arguments |= {"lang": lang, "model_files": files_of_model(file)}
        graph = self._add_reader("graph", kaldi_steps.make_kaldi_graph, **arguments)
        static, dynamic = {"graph": graph}, {}
        if table.get("lookahead"):
            step = kaldi_steps.make_lookahead_graph
            dynamic["graph"] = self._add_reader("lgraph", step, **arguments)
        if table.get("rescore"):
            inputs = {"lang": lang, "grammar": self._grammars["second"]}
            static["rescore"] = self._add_reader(
                "rescore", kaldi_steps.make_rescoring_files, **inputs
            )
        if vosk := self._get("vosk").get("model"):
            # The look-ahead graph renumbers the words, so the rescoring files do not go with it.
            built = static if (vosk / "graph/HCLG.fst").exists() else dynamic or static
            parts = {"kept": kaldi_steps.acoustic_files(vosk), "built": built}
            self._add("model", kaldi_steps.make_vosk_model, graph_model=file, **parts)
        return graph

    def _decoding(self, graph: StageOutput, speech: dict[str, Table]) -> None:
        is_simulated, visual = "simulate" in self._tables, self._get("visual")
        decoder = {
            "graph": graph,
            "second_grammar": self._grammars.get("second"),
            "encoding": self._encoding,
            "options": {k: v for k, v in self._get("decode").items() if k not in SPEECH},
        }
        if any("video" in files for files in speech.values()):
            decoder["timing"] = [visual.get("video_rate", 25.0), visual.get("asynchrony", 0.08)]
            decoder["visual"] = (
                _simulated("visyllables", "visual-states", "visual-transitions")
                if is_simulated
                else [self._visyllables, *(visual[key] for key in HMM_FILES)]
            )
        weights = None
        if "tune" in speech:
            self._add("tuning", speech_steps.tune_weights, decoder=decoder, **speech["tune"])
            weights = StageOutput("tuning", speech_steps.WEIGHTS_FILE)
        if "decode" in speech:
            more = {"weights": weights, "simulated": is_simulated, **speech["decode"]}
            self._add("decoding", speech_steps.decode_speech, decoder=decoder, **more)


def _grammar_file(kind: str, origin: StageOutput | Path | None) -> str:
    """Return the name of the file that a grammar's stage writes."""
    if isinstance(origin, StageOutput):
        return origin.file
    return grammar_steps.FILES["hybrid" if origin and hybrid_folder(origin) else kind]


def _simulated(*names: str) -> list[StageOutput]:
    return [StageOutput("simulation", f"test/{name}.txt") for name in names]
