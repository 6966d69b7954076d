"""Turn a recipe into its stages, in order, and refuse tables that do not fit together."""

from pathlib import Path
from typing import Any

from wfst.recipe import grammar_steps, graph_steps, speech_steps
from wfst.recipe.reading import Recipe, Table
from wfst.recipe.schema import GRAMMARS, SPEECH
from wfst.recipe.stages import Made, Scores, Stage

#: The keys of [first] and [second] that are about the graph, and not the grammar.
_NOT_THE_GRAMMARS = ("kind", "shape", "linear_top", "compile")
_HMM_FILES = ("tied_states", "transitions")


def plan_stages(recipe: Recipe) -> list[Stage]:
    return _Planner(recipe).stages


class _Planner:
    def __init__(self, recipe: Recipe) -> None:
        self.stages: list[Stage] = []
        self._recipe, self._tables = recipe, recipe.tables
        self._language, self._encoding = recipe.top.get("language"), recipe.top.get("encoding")
        for name in ("lexicon", "first"):
            self._require(name in self._tables, f"a recipe needs the table [{name}].")
        models = [f"[{name}]" for name in ("hmm", "ctc", "simulate") if name in self._tables]
        self._require(
            len(models) < 2, f"{' and '.join(models)} each give the acoustic model. Keep one."
        )
        self._texts = self._plan_texts()
        self._grammars = {
            n: self._plan_grammar(n) for n in ("first", "second") if n in self._tables
        }
        self._plan_lexicon()
        self._plan_langs()
        speech = self._plan_simulations() if "simulate" in self._tables else self._given_speech()
        if models:
            self._plan_graph()
        for name in ("tune", "decode") if not models else ():
            self._require(
                name not in self._tables, f"[{name}] needs [hmm], [ctc] or [simulate].", name
            )
        self._plan_decoding(speech)

    def _add(self, stage: str, run: Any, /, **arguments: Any) -> None:
        self.stages.append(Stage(stage, run, arguments))

    def _require(self, holds: object, problem: str, table: str = "", key: str = "") -> None:
        if not holds:
            raise self._recipe.error(problem, table, key)

    def _require_keys(self, table: str, *keys: str) -> None:
        for key in keys:
            self._require(key in self._tables.get(table, {}), f"[{table}] needs `{key}`.", table)

    def _language_for(self, table: str, key: str = "") -> Any:
        what = f"`{key}`" if key else f"[{table}]"
        problem = f'{what} needs a line such as `language = "pt-PT"` at the top.'
        self._require(self._language, problem, table, key)
        return self._language

    def _plan_texts(self) -> dict[str, Table]:
        """Return, for each part of the text, the arguments with which to read it."""
        table, texts = self._tables.get("text", {}), dict[str, Table]()
        for part in (part for part in ("train", "dev", "test") if part in table):
            texts[part] = self._reading(table[part])
            if table.get("normalize"):
                case = "lower" if table.get("lowercase", True) else "keep"
                arguments = {"paths": table[part], "encoding": self._encoding, "case": case}
                language = self._language_for("text", "normalize")
                self._add(f"{part}-text", grammar_steps.normalize, language=language, **arguments)
                texts[part] = {"paths": [Made(f"{part}-text", grammar_steps.TEXT_FILE)]}
        return texts

    def _reading(self, paths: list[Path]) -> Table:
        lowercase = self._tables.get("text", {}).get("lowercase")
        return {"paths": paths, "lowercase": lowercase, "encoding": self._encoding}

    def _lexicon_source(self) -> Table:
        table = self._tables["lexicon"]
        self._require_keys("lexicon", "path")
        language = self._language_for("lexicon", "transcribe") if table.get("transcribe") else None
        given = {key: table[key] for key in ("path", "format", "skip_unknown") if key in table}
        return given | {"encoding": self._encoding, "transcribe": language}

    def _plan_grammar(self, name: str) -> Made | Path:
        table = self._tables[name]
        kind = table.get("kind", "file" if "path" in table else "ngram")
        options = {key: value for key, value in table.items() if key not in _NOT_THE_GRAMMARS}
        for key in options:
            what = "a grammar that is read from a file" if kind == "file" else f'kind = "{kind}"'
            self._require(key in GRAMMARS[kind], f"`{key}` does not go with {what}.", name, key)
        is_pruned = {"prune", "prune_size"} & set(options)
        self._require(len(is_pruned) < 2, "give `prune` or `prune_size`, not both.", name, "prune")
        if kind == "file" and not is_pruned:
            grammar: Made | Path = options["path"]
        else:
            if kind != "file":
                options["text"] = self._training_text(name, kind)
                options["lexicon"] = self._lexicon_source() if options.get("lexicon") else None
            run = grammar_steps.make_grammar
            self._add(f"{name}-grammar", run, kind=kind, encoding=self._encoding, **options)
            is_folder = kind == "hybrid" or (kind == "file" and options["path"].is_dir())
            grammar = Made(f"{name}-grammar", grammar_steps.FILES["hybrid" if is_folder else kind])
        texts = {part: own for part, own in self._texts.items() if part != "train"}
        judge = grammar_steps.evaluate_grammar
        self._add(
            f"{name}-evaluation", judge, grammar=grammar, texts=texts, encoding=self._encoding
        )
        return grammar

    def _training_text(self, name: str, kind: str) -> Table:
        if "text" in self._tables[name]:
            return self._reading(self._tables[name]["text"])
        self._require(
            "train" in self._texts, f"[{name}] needs a `path`, or [text] needs `train`.", name
        )
        problem = (
            "normalised text has no tags, so a hybrid grammar needs a tagged `text` of its own."
        )
        self._require(kind != "hybrid" or not self._tables["text"].get("normalize"), problem, name)
        return self._texts["train"]

    def _plan_lexicon(self) -> None:
        table, source = self._tables["lexicon"], None
        self._graphemic, self._g2p = table.get("graphemic", False), table.get("g2p") or None
        if self._graphemic:
            for key in table.keys() - {"graphemic"}:
                self._require(False, f"`{key}` does not go with `graphemic`.", "lexicon", key)
        else:
            source = self._lexicon_source()
        if self._g2p is True:
            language = self._language if isinstance(self._language, str) else None
            self._add("g2p", graph_steps.train_guesser, source=source, language=language)
            self._g2p = Made("g2p", graph_steps.G2P_FILE)
        grammars = list(self._grammars.values()) if self._g2p or self._graphemic else []
        arguments = {"source": source, "g2p": self._g2p, "grammars": grammars}
        sil_prob = self._tables.get("compile", {}).get("sil_prob", 0.5)
        self._add(
            "lexicon",
            graph_steps.make_lexicon,
            **arguments,
            sil_prob=sil_prob,
            encoding=self._encoding,
        )

        visual = self._tables.get("visual")
        language = None if visual is None or "lexicon" in visual else self._language_for("visual")
        self._visyllables = (visual or {}).get("lexicon")
        if language:
            self._add(
                "visual-lexicon",
                graph_steps.make_visyllables,
                lexicon=Made("lexicon"),
                language=language,
            )
            self._visyllables = Made("visual-lexicon")
        seen = (visual or {}).get("lexicon")
        self._add(
            "lexicon-statistics",
            graph_steps.describe_lexicon,
            lexicon=Made("lexicon"),
            language=self._language,
            visyllables=seen,
            encoding=self._encoding,
        )

    def _plan_langs(self) -> None:
        first, options = self._tables["first"], self._tables.get("compile", {})
        shape, top = first.get("shape"), first.get("linear_top", 0)
        problem = 'only shape = "tree+linear" takes, and needs, `linear_top`.'
        self._require(
            (shape == "tree+linear") == bool(top),
            problem,
            "first",
            "shape" if shape else "linear_top",
        )

        def add(name: str, lexicon: Any, grammar: Any, **more: Any) -> None:
            inputs = {"lexicon": lexicon, "grammar": grammar, "encoding": self._encoding}
            self._add(f"{name}-lang", graph_steps.make_lang, **inputs, **more)

        add(
            "first",
            Made("lexicon"),
            self._grammars["first"],
            shape=shape,
            linear_top=top,
            **options,
        )
        if not self._tables.get("second", {}).get("compile", True):
            return
        if "second" in self._grammars:
            add("second", Made("lexicon"), self._grammars["second"], **options)
        if self._visyllables:
            # The acoustic model's symbols say nothing of the lips.
            own = {
                key: options[key]
                for key in options
                if key not in ("phones", "sil_phone", "unk_phone")
            }
            add("visual", self._visyllables, [*self._grammars.values()][-1], **own)

    def _plan_simulations(self) -> dict[str, Table]:
        """Return the speech to tune on and to decode, as `_given_speech` does."""
        self._require("test" in self._texts, "[simulate] speaks the `test` of [text].", "simulate")
        for table, keys in (
            ("tune", SPEECH),
            ("decode", SPEECH),
            ("visual", ("lexicon", *_HMM_FILES, "video_rate")),
        ):
            for key in self._tables.get(table, {}).keys() & keys:
                self._require(False, f"[simulate] takes the place of `{key}`.", table, key)
        self._require(
            "tune" not in self._tables or "dev" in self._texts,
            "[tune] needs the `dev` of [text].",
            "tune",
        )
        language, speech = self._language if "visual" in self._tables else None, {}
        parts = {"decode": "test"} | ({"tune": "dev"} if "tune" in self._tables else {})
        self._add(
            "simulation",
            speech_steps.simulate_speech,
            texts={part: self._texts[part] for part in parts.values()},
            lexicon=Made("lexicon"),
            g2p=self._g2p,
            graphemic=self._graphemic,
            language=language,
            **self._tables["simulate"],
        )
        for use, part in parts.items():
            files = {"scores": "audio.npz", "reference": "text"} | (
                {"video": "video.npz"} if language else {}
            )
            speech[use] = {key: Made("simulation", f"{part}/{file}") for key, file in files.items()}
        return speech

    def _given_speech(self) -> dict[str, Table]:
        speech: dict[str, Table] = {}
        for use in (use for use in ("decode", "tune") if use in self._tables):
            table = self._tables[use]
            self._require_keys(use, "scores", *["reference"] * (use == "tune"))
            if "video" in table:
                self._require_keys("visual", *_HMM_FILES)
            speech[use] = {
                k: table[k] if k == "reference" else Scores(table[k]) for k in SPEECH if k in table
            }
        if len(speech) == 2:
            has_video = {"video" in own for own in speech.values()}
            self._require(
                len(has_video) == 1,
                "give `video` in both [tune] and [decode], or in neither.",
                "tune",
            )
        return speech

    def _plan_graph(self) -> None:
        run: Any
        if "ctc" in self._tables:
            self._require_keys("ctc", "tokens")
            run, model = graph_steps.make_ctc_graph, self._tables["ctc"]
        elif "hmm" in self._tables:
            self._require_keys("hmm", *_HMM_FILES)
            run, model = graph_steps.make_hmm_graph, self._tables["hmm"]
        else:
            run = graph_steps.make_hmm_graph
            model = {
                key: Made("simulation", f"test/{key.replace('_', '-')}.txt") for key in _HMM_FILES
            }
        self._add("graph", run, lang=Made("first-lang"), encoding=self._encoding, **model)

    def _plan_decoding(self, speech: dict[str, Table]) -> None:
        if not speech:
            return
        options = {k: v for k, v in self._tables.get("decode", {}).items() if k not in SPEECH}
        decoder = {
            "graph": Made("graph"),
            "second_grammar": self._grammars.get("second"),
            "encoding": self._encoding,
            "options": options,
        }
        if any("video" in own for own in speech.values()):
            visual = self._tables["visual"]
            decoder["timing"] = [visual.get("video_rate", 25.0), visual.get("asynchrony", 0.08)]
            if "simulate" in self._tables:
                names = ("visyllables", "visual-states", "visual-transitions")
                decoder["visual"] = [Made("simulation", f"test/{name}.txt") for name in names]
            else:
                decoder["visual"] = [self._visyllables, *(visual[key] for key in _HMM_FILES)]
        if "tune" in speech:
            self._add("tuning", speech_steps.tune_weights, decoder=decoder, **speech["tune"])
        if "decode" in speech:
            weights = Made("tuning", speech_steps.WEIGHTS_FILE) if "tune" in speech else None
            self._add(
                "decoding",
                speech_steps.decode_speech,
                decoder=decoder,
                weights=weights,
                simulated="simulate" in self._tables,
                **speech["decode"],
            )
