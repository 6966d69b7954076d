"""Compile lexicons and grammars into decoder graphs, and decode with them.

The names in `__all__` are the whole public interface. Sub-packages are internal. To follow the main
job, read `graph/compiler.py`. `docs/architecture.md` has the map.
"""

import importlib
from typing import TYPE_CHECKING

from wfst.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from wfst.adapt.daily import daily_model
    from wfst.adapt.documents import Document, read_documents
    from wfst.adapt.index import DocumentIndex, index_documents, read_index
    from wfst.adapt.mixtures import Adaptation
    from wfst.adapt.new_words import NewWord, add_words, read_new_words
    from wfst.adapt.segmentation import segment_stories
    from wfst.adapt.story import story_model
    from wfst.adapt.vocabulary import oov_analysis, select_vocabulary, verb_forms, vocabulary_growth
    from wfst.decode.decoder import Decoder
    from wfst.decode.evaluation.error_rates import (
        ErrorRate,
        error_rate,
        lattice_oracle,
        nbest_oracle,
    )
    from wfst.decode.evaluation.nbest_tuning import tune_rescoring
    from wfst.decode.evaluation.tuning import Trial, Tuning, tune_decoder
    from wfst.decode.io.nbest import read_nbest, write_nbest
    from wfst.decode.io.outputs import DecodingSummary, write_decodings
    from wfst.decode.io.scores import read_scores
    from wfst.decode.results import Decoding, Hypothesis, TimedWord, VideoAlignment
    from wfst.decode.second_pass.nbest_rescoring import RescoringWeights, Scorer, rescore
    from wfst.decode.second_pass.visual_model import VisualModel
    from wfst.decode.streaming import Stream
    from wfst.diacritics.lists import read_marked_words
    from wfst.diacritics.model import Restorer
    from wfst.diacritics.storage import read_restorer, write_restorer
    from wfst.diacritics.training import train_restorer
    from wfst.errors import DependencyError, InputError, LimitError, OutputError, WfstError
    from wfst.files.reading import Origin
    from wfst.fst.core import Fst
    from wfst.fst.draw import draw
    from wfst.fst.io import from_pynini, read_fst, to_pynini, write_fst
    from wfst.fst.symbols import SymbolTable, read_symbols
    from wfst.g2p.guessed_lexicon import guess_lexicon
    from wfst.g2p.model import G2P
    from wfst.g2p.storage import read_g2p, write_g2p
    from wfst.g2p.training import train_g2p
    from wfst.graph.acoustic.ctc.token_lexicon import token_lexicon
    from wfst.graph.acoustic.decoder_graph import DecoderGraph
    from wfst.graph.acoustic.dynamic.graph import dynamic_graph
    from wfst.graph.acoustic.graphs import ctc_graph, hmm_graph
    from wfst.graph.acoustic.hmm.hmm_set import HmmSet, read_hmms
    from wfst.graph.acoustic.kaldi.graph import kaldi_graph
    from wfst.graph.acoustic.kaldi.lookahead import LookaheadGraph, lookahead_graph
    from wfst.graph.acoustic.kaldi.mkgraph import mkgraph
    from wfst.graph.acoustic.kaldi.model import KaldiModel, read_kaldi_model
    from wfst.graph.acoustic.reading import read_graph
    from wfst.graph.compiler import compile_lang
    from wfst.graph.kaldi_scripts.format_lm import format_lm
    from wfst.graph.kaldi_scripts.prepare_lang import prepare_lang
    from wfst.graph.lang.grammars import read_grammar, read_grammar_in_background
    from wfst.graph.lang.lang import Lang
    from wfst.graph.shapes import lexicon_network
    from wfst.graph.verify.checks import Check, Undercut, Verification, verify
    from wfst.lexicon.formats.reading import read_lexicon
    from wfst.lexicon.formats.writing import write_lexicon
    from wfst.lexicon.graphemic import graphemic_lexicon
    from wfst.lexicon.model import Entry, Lexicon, PhoneGroups, WordSilence
    from wfst.lexicon.phonetics.transcribing import transcribe, triphone_lexicon
    from wfst.lexicon.subwords import SubwordSplitter, join_subwords
    from wfst.lm.distribution import Normalization, check_normalization, sample_sentences
    from wfst.lm.endings.model import EndingsModel, read_endings
    from wfst.lm.endings.training import train_endings
    from wfst.lm.evaluation import Evaluation, evaluate
    from wfst.lm.grammar import Grammar, TokenScores, Usage
    from wfst.lm.hybrid.model import HybridGrammar
    from wfst.lm.hybrid.projection import project
    from wfst.lm.hybrid.selection import Candidate, Selection, select_structure
    from wfst.lm.hybrid.structure import (
        Dependent,
        Structure,
        Variable,
        read_structure,
        write_structure,
    )
    from wfst.lm.hybrid.tagger import tag
    from wfst.lm.hybrid.training import train_hybrid
    from wfst.lm.hybrid.tuning import tune_hybrid
    from wfst.lm.ngram.carpa import write_carpa
    from wfst.lm.ngram.model import NgramModel
    from wfst.lm.ngram.operations.mixture import mix, tune_weights
    from wfst.lm.ngram.operations.weak_ngrams import retrain_weak
    from wfst.lm.ngram.training.in_memory import train_ngram
    from wfst.lm.ngram.training.sharded.pipeline import train_arpa
    from wfst.lm.pruning import prune
    from wfst.lm.reading import acceptor_grammar, read_vocabulary
    from wfst.lm.rules.grammar import RuleGrammar
    from wfst.lm.rules.parse import Parse, RuleMatch, TagMatch
    from wfst.lm.slots import fill_slots
    from wfst.lm.word_pair.model import WordPairGrammar, train_word_pair
    from wfst.lm.writing import write_grammar
    from wfst.recipe.adapted import adapted_graph
    from wfst.recipe.build import build
    from wfst.report.info import info
    from wfst.report.lexicon_stats import lexicon_stats
    from wfst.report.page import write_report
    from wfst.simulation.example import write_example
    from wfst.simulation.simulation import Simulation, simulate
    from wfst.text.corpus import Corpus, read_corpus
    from wfst.text.normalization.normalizer import normalize_file, normalize_text
    from wfst.text.phrases import read_phrases
    from wfst.text.tagged import TaggedCorpus, read_tagged, write_tagged
    from wfst.text.transcript_pairs import read_transcript_pair
    from wfst.text.transcripts import read_ctm, read_transcripts, write_transcripts
    from wfst.vosk.adaptation import adapt_vosk_model
    from wfst.warming.cache import warm_cache

__all__ = [
    "G2P",
    "Adaptation",
    "Candidate",
    "Check",
    "Corpus",
    "Decoder",
    "DecoderGraph",
    "Decoding",
    "DecodingSummary",
    "DependencyError",
    "Dependent",
    "Document",
    "DocumentIndex",
    "EndingsModel",
    "Entry",
    "ErrorRate",
    "Evaluation",
    "Fst",
    "Grammar",
    "HmmSet",
    "HybridGrammar",
    "Hypothesis",
    "InputError",
    "KaldiModel",
    "Lang",
    "Lexicon",
    "LimitError",
    "LookaheadGraph",
    "NewWord",
    "NgramModel",
    "Normalization",
    "Origin",
    "OutputError",
    "Parse",
    "PhoneGroups",
    "RescoringWeights",
    "Restorer",
    "RuleGrammar",
    "RuleMatch",
    "Scorer",
    "Selection",
    "Simulation",
    "Stream",
    "Structure",
    "SubwordSplitter",
    "SymbolTable",
    "TagMatch",
    "TaggedCorpus",
    "TimedWord",
    "TokenScores",
    "Trial",
    "Tuning",
    "Undercut",
    "Usage",
    "Variable",
    "Verification",
    "VideoAlignment",
    "VisualModel",
    "WfstError",
    "WordPairGrammar",
    "WordSilence",
    "acceptor_grammar",
    "adapt_vosk_model",
    "adapted_graph",
    "add_words",
    "build",
    "check_normalization",
    "compile_lang",
    "ctc_graph",
    "daily_model",
    "draw",
    "dynamic_graph",
    "error_rate",
    "evaluate",
    "fill_slots",
    "format_lm",
    "from_pynini",
    "graphemic_lexicon",
    "guess_lexicon",
    "hmm_graph",
    "index_documents",
    "info",
    "join_subwords",
    "kaldi_graph",
    "lattice_oracle",
    "lexicon_network",
    "lexicon_stats",
    "lookahead_graph",
    "mix",
    "mkgraph",
    "nbest_oracle",
    "normalize_file",
    "normalize_text",
    "oov_analysis",
    "prepare_lang",
    "project",
    "prune",
    "read_corpus",
    "read_ctm",
    "read_documents",
    "read_endings",
    "read_fst",
    "read_g2p",
    "read_grammar",
    "read_grammar_in_background",
    "read_graph",
    "read_hmms",
    "read_index",
    "read_kaldi_model",
    "read_lexicon",
    "read_marked_words",
    "read_nbest",
    "read_new_words",
    "read_phrases",
    "read_restorer",
    "read_scores",
    "read_structure",
    "read_symbols",
    "read_tagged",
    "read_transcript_pair",
    "read_transcripts",
    "read_vocabulary",
    "rescore",
    "retrain_weak",
    "sample_sentences",
    "segment_stories",
    "select_structure",
    "select_vocabulary",
    "simulate",
    "story_model",
    "tag",
    "to_pynini",
    "token_lexicon",
    "train_arpa",
    "train_endings",
    "train_g2p",
    "train_hybrid",
    "train_ngram",
    "train_restorer",
    "train_word_pair",
    "transcribe",
    "triphone_lexicon",
    "tune_decoder",
    "tune_hybrid",
    "tune_rescoring",
    "tune_weights",
    "verb_forms",
    "verify",
    "vocabulary_growth",
    "warm_cache",
    "write_carpa",
    "write_decodings",
    "write_example",
    "write_fst",
    "write_g2p",
    "write_grammar",
    "write_lexicon",
    "write_nbest",
    "write_report",
    "write_restorer",
    "write_structure",
    "write_tagged",
    "write_transcripts",
]

# Imported on first use, so that `wfst --help` does not wait for NumPy and Numba.
_HOMES = {
    "adapt.daily": ("daily_model",),
    "adapt.documents": ("Document", "read_documents"),
    "adapt.index": ("DocumentIndex", "index_documents", "read_index"),
    "adapt.mixtures": ("Adaptation",),
    "adapt.new_words": ("NewWord", "add_words", "read_new_words"),
    "adapt.segmentation": ("segment_stories",),
    "adapt.story": ("story_model",),
    "adapt.vocabulary": ("oov_analysis", "select_vocabulary", "verb_forms", "vocabulary_growth"),
    "decode.decoder": ("Decoder",),
    "decode.evaluation.error_rates": ("ErrorRate", "error_rate", "lattice_oracle", "nbest_oracle"),
    "decode.evaluation.nbest_tuning": ("tune_rescoring",),
    "decode.evaluation.tuning": ("Trial", "Tuning", "tune_decoder"),
    "decode.io.nbest": ("read_nbest", "write_nbest"),
    "decode.io.outputs": ("DecodingSummary", "write_decodings"),
    "decode.io.scores": ("read_scores",),
    "decode.results": ("Decoding", "Hypothesis", "TimedWord", "VideoAlignment"),
    "decode.second_pass.nbest_rescoring": ("RescoringWeights", "Scorer", "rescore"),
    "decode.second_pass.visual_model": ("VisualModel",),
    "decode.streaming": ("Stream",),
    "diacritics.lists": ("read_marked_words",),
    "diacritics.model": ("Restorer",),
    "diacritics.storage": ("read_restorer", "write_restorer"),
    "diacritics.training": ("train_restorer",),
    "errors": ("DependencyError", "InputError", "LimitError", "OutputError", "WfstError"),
    "files.reading": ("Origin",),
    "fst.core": ("Fst",),
    "fst.draw": ("draw",),
    "fst.io": ("from_pynini", "read_fst", "to_pynini", "write_fst"),
    "fst.symbols": ("SymbolTable", "read_symbols"),
    "g2p.guessed_lexicon": ("guess_lexicon",),
    "g2p.model": ("G2P",),
    "g2p.storage": ("read_g2p", "write_g2p"),
    "g2p.training": ("train_g2p",),
    "graph.acoustic.ctc.token_lexicon": ("token_lexicon",),
    "graph.acoustic.decoder_graph": ("DecoderGraph",),
    "graph.acoustic.dynamic.graph": ("dynamic_graph",),
    "graph.acoustic.kaldi.graph": ("kaldi_graph",),
    "graph.acoustic.kaldi.lookahead": ("LookaheadGraph", "lookahead_graph"),
    "graph.acoustic.kaldi.model": ("KaldiModel", "read_kaldi_model"),
    "graph.acoustic.reading": ("read_graph",),
    "graph.acoustic.graphs": ("ctc_graph", "hmm_graph"),
    "graph.acoustic.hmm.hmm_set": ("HmmSet", "read_hmms"),
    "graph.acoustic.kaldi.mkgraph": ("mkgraph",),
    "graph.kaldi_scripts.format_lm": ("format_lm",),
    "graph.kaldi_scripts.prepare_lang": ("prepare_lang",),
    "graph.compiler": ("compile_lang",),
    "graph.lang.grammars": ("read_grammar", "read_grammar_in_background"),
    "graph.lang.lang": ("Lang",),
    "graph.shapes": ("lexicon_network",),
    "graph.verify.checks": ("Check", "Undercut", "Verification", "verify"),
    "lexicon.formats.reading": ("read_lexicon",),
    "lexicon.formats.writing": ("write_lexicon",),
    "lexicon.graphemic": ("graphemic_lexicon",),
    "lexicon.model": ("Entry", "Lexicon", "PhoneGroups", "WordSilence"),
    "lexicon.phonetics.transcribing": ("transcribe", "triphone_lexicon"),
    "lexicon.subwords": ("SubwordSplitter", "join_subwords"),
    "lm.distribution": ("Normalization", "check_normalization", "sample_sentences"),
    "lm.endings.model": ("EndingsModel", "read_endings"),
    "lm.endings.training": ("train_endings",),
    "lm.evaluation": ("Evaluation", "evaluate"),
    "lm.grammar": ("Grammar", "TokenScores", "Usage"),
    "lm.hybrid.model": ("HybridGrammar",),
    "lm.hybrid.selection": ("Candidate", "Selection", "select_structure"),
    "lm.hybrid.projection": ("project",),
    "lm.hybrid.structure": (
        "Dependent",
        "Structure",
        "Variable",
        "read_structure",
        "write_structure",
    ),
    "lm.hybrid.tagger": ("tag",),
    "lm.hybrid.training": ("train_hybrid",),
    "lm.hybrid.tuning": ("tune_hybrid",),
    "lm.ngram.carpa": ("write_carpa",),
    "lm.ngram.model": ("NgramModel",),
    "lm.ngram.operations.mixture": ("mix", "tune_weights"),
    "lm.ngram.operations.weak_ngrams": ("retrain_weak",),
    "lm.ngram.training.in_memory": ("train_ngram",),
    "lm.ngram.training.sharded.pipeline": ("train_arpa",),
    "lm.pruning": ("prune",),
    "lm.reading": ("acceptor_grammar", "read_vocabulary"),
    "lm.rules.grammar": ("RuleGrammar",),
    "lm.rules.parse": ("Parse", "RuleMatch", "TagMatch"),
    "lm.slots": ("fill_slots",),
    "lm.word_pair.model": ("WordPairGrammar", "train_word_pair"),
    "lm.writing": ("write_grammar",),
    "recipe.adapted": ("adapted_graph",),
    "recipe.build": ("build",),
    "report.info": ("info",),
    "report.lexicon_stats": ("lexicon_stats",),
    "report.page": ("write_report",),
    "simulation.example": ("write_example",),
    "simulation.simulation": ("Simulation", "simulate"),
    "text.corpus": ("Corpus", "read_corpus"),
    "text.normalization.normalizer": ("normalize_file", "normalize_text"),
    "text.phrases": ("read_phrases",),
    "text.tagged": ("TaggedCorpus", "read_tagged", "write_tagged"),
    "text.transcript_pairs": ("read_transcript_pair",),
    "text.transcripts": ("read_ctm", "read_transcripts", "write_transcripts"),
    "vosk.adaptation": ("adapt_vosk_model",),
    "warming.cache": ("warm_cache",),
}

if not TYPE_CHECKING:  # A type checker should still reject a misspelt name.

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"wfst.{module}"), name)
        raise AttributeError(f"module 'wfst' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
