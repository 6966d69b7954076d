import gzip
import random
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.lm.ngram.test_arpa import SCORES, SENTENCES
from tests.support import DEMO
from tests.support.generators import arpa_text, random_ngrams, random_words

SAMPLE = Path(__file__).with_name("ngram-v1.bin")


def test_version_1_opens_with_the_scores_worked_on_paper():
    assert wfst.read_grammar(SAMPLE).score(SENTENCES) == pytest.approx(SCORES)


def test_a_compressed_one_opens(tmp_path):
    (packed := tmp_path / "lm.bin.gz").write_bytes(gzip.compress(SAMPLE.read_bytes()))
    assert wfst.read_grammar(packed).score(SENTENCES) == pytest.approx(SCORES)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_random_models_come_back_whole(write, tmp_path, order):
    for seed in range(5):
        rng = random.Random(seed)
        ngrams = random_ngrams(rng, random_words(rng), order)
        model = wfst.read_grammar(write(arpa_text(ngrams, order)))
        wfst.write_grammar(model, tmp_path / "lm.bin", binary=True)
        stored = wfst.read_grammar(tmp_path / "lm.bin")
        assert (stored.vocabulary, stored.counts) == (model.vocabulary, model.counts)
        assert all(map(np.array_equal, stored.trie, model.trie))


def test_it_compiles_to_the_same_bytes_as_its_arpa(tmp_path):
    lexicon = wfst.read_lexicon(DEMO / "lexicon.txt")
    wfst.write_grammar(wfst.read_grammar(DEMO / "grammar.arpa"), tmp_path / "lm.bin", binary=True)
    for name, path in {"text": DEMO / "grammar.arpa", "binary": tmp_path / "lm.bin"}.items():
        wfst.compile_lang(lexicon, wfst.read_grammar(path)).write(tmp_path / name)
    assert (tmp_path / "text/LG.fst").read_bytes() == (tmp_path / "binary/LG.fst").read_bytes()


def test_a_file_may_be_written_over_while_it_is_mapped(tmp_path):
    (path := tmp_path / "lm.bin").write_bytes(SAMPLE.read_bytes())
    model = wfst.read_grammar(path)
    wfst.write_grammar(wfst.train_ngram([["c"]]), path, binary=True)
    assert model.score(SENTENCES) == pytest.approx(SCORES)


def test_any_cut_or_changed_byte_of_the_body_is_refused(tmp_path):
    data, path = SAMPLE.read_bytes(), tmp_path / "lm.bin"
    for at in range(data.index(b"\n") + 1, len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(wfst.InputError, match="truncated or damaged"):
                wfst.read_grammar(path)


def test_a_later_version_is_named(tmp_path):
    (path := tmp_path / "lm").write_bytes(SAMPLE.read_bytes().replace(b'n": 1', b'n": 9'))
    with pytest.raises(wfst.InputError, match="9"):
        wfst.read_grammar(path)
