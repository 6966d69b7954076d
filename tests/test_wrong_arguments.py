"""A public function raises only our own errors, whatever it is given."""

import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import DEMO

FUNCTIONS = [name for name in wfst.__all__ if inspect.isfunction(getattr(wfst, name))]
JUNK = [None, 3, "no-such-file", Path("no/such"), "a\0b", b"bytes", [3], {"a": 3}, object()]


def outcome(function, *arguments, **options):
    """Return the error, if there is one. It is raised again unless it is ours."""
    try:
        result = function(*arguments, **options)
        if inspect.isgenerator(result):
            list(result)
    except wfst.WfstError as error:
        return error
    return None


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_given_junk(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(wfst, name)
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    required = required or [p.name for p in parameters]
    errors = [outcome(function, **dict.fromkeys(required, junk)) for junk in JUNK]
    assert errors[-1] is not None
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.fixture(scope="module")
def calls(demo_lang):
    lexicon = wfst.read_lexicon(DEMO / "lexicon.txt")
    grammar, text = wfst.read_grammar(DEMO / "grammar.arpa"), [["o", "rapaz"], ["o", "porto"]]
    simulation = wfst.simulate(text, lexicon)
    graph = wfst.hmm_graph(demo_lang, simulation.hmms)
    said = simulation.references
    return {
        "read_lexicon": (wfst.read_lexicon, {"path": DEMO / "lexicon.txt"}),
        "read_grammar": (wfst.read_grammar, {"path": DEMO / "grammar.arpa"}),
        "compile_lang": (wfst.compile_lang, {"lexicon": lexicon, "grammar": grammar}),
        "train_ngram": (wfst.train_ngram, {"text": text}),
        "evaluate": (wfst.evaluate, {"grammar": grammar, "text": text}),
        "prune": (wfst.prune, {"model": grammar, "size": 60}),
        "mix": (wfst.mix, {"models": [grammar, grammar]}),
        "score": (grammar.score, {"sentences": text}),
        "write_fst": (wfst.write_fst, {"fst": demo_lang.G, "path": "out"}),
        "write_lexicon": (wfst.write_lexicon, {"lexicon": lexicon, "path": "out"}),
        "write": (demo_lang.write, {"folder": "lang"}),
        "hmm_graph": (wfst.hmm_graph, {"lang": demo_lang, "hmms": simulation.hmms}),
        "Decoder": (wfst.Decoder, {"graph": graph}),
        "decode": (wfst.Decoder(graph).decode, {"scores": simulation.audio[min(said)]}),
        "decode_all": (wfst.Decoder(graph).decode_all, {"utterances": simulation.audio}),
        "error_rate": (wfst.error_rate, {"references": said, "hypotheses": said}),
        "normalize_text": (wfst.normalize_text, {"text": "1 a", "language": "en"}),
    }


def test_one_wrong_argument_among_right_ones(calls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (function, arguments) in calls.items():
        assert outcome(function, **arguments) is None, name
        for parameter in inspect.signature(function).parameters:
            for junk in (None, "junk", [object()], object()):
                outcome(function, **arguments | {parameter: junk})


def test_the_message_names_the_parameter_and_the_reader(calls):
    error = outcome(wfst.write_fst, "G.fst", "out")
    assert str(error) == "write_fst: `fst` must be a Fst, not 'G.fst'. Read a file with read_fst."
    assert isinstance(error, wfst.InputError) and isinstance(error, TypeError)
    assert "`order` must be an integer, not '3'" in str(
        outcome(wfst.train_ngram, [["a"]], order="3")
    )


def test_near_types_still_work():
    model = wfst.train_ngram((words for words in [("a", "b")]), order=np.int64(2))
    assert wfst.info(model)["order"] == 2
