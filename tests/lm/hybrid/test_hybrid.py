import contextlib
import itertools
import math
import random
import statistics
from pathlib import Path

import pytest

import wfst
from tests.support.reference import backed_off, failure_scorer, read_arpa

HERE = Path(__file__).parent
FACTORS = ["pos", "gender"]
COLUMNS = ["word", *FACTORS]
SMOOTHINGS = ["add-one", "linear", "absolute", "witten-bell", "katz", "kneser-ney"]


def random_tagged(rng, write, sentences=25, name="tagged.txt"):
    """Five words, each with one to three of six classes."""
    classes = list(itertools.product("NVD", "FM"))
    tokens = [(w, *c) for w in "abcde" for c in random.Random(w).sample(classes, ord(w) % 3 + 1)]
    shares = [rng.random() for _ in tokens]
    rows = (rng.choices(tokens, shares, k=rng.randint(1, 6)) for _ in range(sentences))
    text = "\n\n".join("\n".join(map("\t".join, row)) for row in rows) + "\n"
    return wfst.read_tagged(write(text, name), FACTORS, columns=COLUMNS)


def random_options(seed):
    rng = random.Random(seed)
    smoothing = SMOOTHINGS[seed % 6]
    return {
        "history": rng.randint(1, 4),
        "word_history": rng.randint(1, 3),
        "smoothing": smoothing,
        "interpolate": smoothing in ("absolute", "witten-bell", "kneser-ney") and seed % 4 < 2,
    }


def random_grammar(seed, write):
    """Each structure, way of borrowing and of pruning comes up among the first 24 seeds."""
    rng, options = random.Random(seed), random_options(seed)
    tagged = random_tagged(rng, write)
    chosen = wfst.select_structure(tagged, size=2, history=3).structure
    options |= [{}, {"structure": "factored"}, {"structure": chosen}, {"frequent": 2}][seed // 6]
    if seed % 5 > 1:
        options["borrow"] = random_tagged(rng, write, 200, "large.txt")
        options["tune"] = random_tagged(rng, write, 10, "tune.txt")
        options["borrow_classes"] = ["interpolate", "backoff", "normalized-backoff"][seed % 5 - 2]
        options["borrow_words"] = True
    grammar = wfst.train_hybrid(tagged, **options)
    return wfst.prune(grammar, threshold=0.003) if seed % 7 == 0 else grammar


def sentences_of(seed, longest=3):
    rng = random.Random(seed)
    return [rng.choices(["<unk>", *"abcde"], k=rng.randint(0, longest)) for _ in range(6)]


@pytest.mark.parametrize("seed", range(24))
def test_words_sum_to_one_after_any_history(seed, write):
    grammar = random_grammar(seed, write)
    words = [word for word in grammar.vocabulary if word != "<s>"]
    for sentence in sentences_of(seed, longest=7):
        state = grammar.start_state
        for word in sentence:
            state = grammar.step(state, word)[0]
        assert sum(10 ** grammar.step(state, w)[1] for w in words) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_forward_score_equals_brute_force_over_the_stored_parts(seed, write, tmp_path):
    options = random_options(seed)
    grammar = wfst.train_hybrid(random_tagged(random.Random(seed), write), **options)
    wfst.write_grammar(grammar, tmp_path / "model")
    classes, words = (read_arpa(tmp_path / "model" / n) for n in ("classes-1.arpa", "words.arpa"))
    names = [name for name, *more in classes if not more and name.startswith("#c:")]

    def score(sentence, path):
        tags, earlier, total = ("<s>", *path, "</s>"), ("<s>", *sentence), 0
        for place in range(1, len(tags)):
            total += backed_off(classes, tags[:place][-options["history"] :], tags[place])
        for place, (word, name) in enumerate(zip(sentence, path, strict=True), 1):
            if (name, word) not in words:
                return -math.inf
            total += backed_off(words, (*earlier[:place][-options["word_history"] :], name), word)
        return total

    for sentence in sentences_of(seed, longest=4):
        scores = [score(sentence, path) for path in itertools.product(names, repeat=len(sentence))]
        expected = math.log10(sum(10**value for value in scores))
        assert grammar.score([sentence])[0] == pytest.approx(expected, abs=1e-4)
        assert grammar.best_path_score([sentence])[0] == pytest.approx(max(scores), abs=1e-4)


def compile_letters(grammar, write, **options):
    lexicon = write("a A\nb A\nc A B\nd B\ne C A\n<unk> SPN\n", "lexicon.txt")
    return wfst.compile_lang(wfst.read_lexicon(lexicon), grammar, **options)


@pytest.mark.parametrize("seed", range(24))
def test_g_summed_over_classes_gives_the_same_score(seed, write, tmp_path):
    grammar = random_grammar(seed, write)
    wfst.write_grammar(grammar, tmp_path / "model")
    lang = compile_letters(wfst.read_grammar(tmp_path / "model"), write)
    scorer = failure_scorer(lang.G, lang.words["#0"])
    classes = [label for name, label in lang.words.items() if name.startswith("#c:")]
    for sentence in sentences_of(seed):
        total = 0
        for path in itertools.product(classes, repeat=len(sentence)):
            pairs = zip(path, (lang.words[word] for word in sentence), strict=True)
            with contextlib.suppress(KeyError):  # The class does not have the word.
                total += 10 ** scorer(list(itertools.chain(*pairs)))
        assert math.log10(total) == pytest.approx(grammar.score([sentence])[0], abs=1e-4)


@pytest.mark.parametrize("backoff", ["disambig", "epsilon", "failure"])
def test_a_compiled_hybrid_passes_verify(backoff, write, tmp_path):
    grammar = wfst.train_hybrid(random_tagged(random.Random(1), write, 300))
    compile_letters(grammar, write, backoff=backoff).write(tmp_path / "lang")
    result = wfst.verify(tmp_path / "lang", grammar=grammar, samples=50)
    assert result.ok, result.checks
    assert "#c:N|F" in (tmp_path / "lang/phones/disambig.txt").read_text().split()


def test_no_epsilon_path_undercuts_an_interpolated_grammar(write, tmp_path):
    grammar = wfst.train_hybrid(random_tagged(random.Random(2), write, 100))
    compile_letters(grammar, write).write(tmp_path / "lang")
    assert wfst.verify(tmp_path / "lang", grammar=grammar, samples=100).undercut.mean_cost < 0.05


def test_pruning_meets_its_size(write):
    grammar = wfst.train_hybrid(random_tagged(random.Random(3), write, 200))
    size = wfst.info(grammar)["ngrams"] * 2 // 3
    assert 0.9 * size <= wfst.info(wfst.prune(grammar, size=size))["ngrams"] <= size


def test_projection_comes_near_the_grammar(write):
    grammar = wfst.train_hybrid(random_tagged(random.Random(4), write, 200), history=1)
    text = [words for words in wfst.sample_sentences(grammar, 500, seed=9) if words]
    projected = wfst.project(grammar, sample_words=200_000)
    exact, near = (wfst.evaluate(m, text).perplexity_with_oov for m in (grammar, projected))
    assert near == pytest.approx(exact, rel=0.02)


def test_the_tagger_uses_context_and_endings(write):
    rows = ["o/DET canto/NOUN", "eu/PRON canto/VERB", "falou/VERB lentamente/ADV"] * 2
    rows += ["falou/VERB verdades/NOUN", "andou/VERB calmamente/ADV", "andou/VERB cidades/NOUN"]
    text = "\n\n".join(row.replace(" ", "\n").replace("/", "\t") for row in rows)
    grammar = wfst.train_hybrid(wfst.read_tagged(write(text)), smoothing="witten-bell")
    asked = ["O canto", "eu canto", "falou felizmente", "falou bondades"]
    tagged = wfst.tag(grammar, [line.split() for line in asked])
    assert [sentence[1][1][0] for sentence in tagged] == ["NOUN", "VERB", "ADV", "NOUN"]


def test_retraining_follows_equation_19_and_stays_normalized():
    own = [["a", "b"], ["a", "c"], ["a", "d"], ["a", "d"]]
    large = [["a", "b"]] * 7 + [["a", "c"]]
    model = wfst.train_ngram(own, order=2, smoothing="witten-bell")
    retrained = wfst.retrain_weak(model, own, large, weight=0.1)

    def after_a(grammar, word):
        return 10 ** grammar.step(grammar.step(grammar.start_state, "a")[0], word)[1]

    # Of 4/7 for seen words, b's share is ln 8 / (ln 8 + ln 2), and c's the rest.
    assert after_a(retrained, "b") / after_a(retrained, "c") == pytest.approx(1.2, rel=1e-4)
    assert wfst.check_normalization(retrained).error < 1e-5


def test_format_version_1_still_opens():
    grammar = wfst.read_grammar(HERE / "hybrid-v1")
    assert grammar.score([["a", "casa"]])[0] == pytest.approx(-0.88699, abs=1e-4)
    assert next(iter(wfst.tag(grammar, [["a", "casa"]])))[1] == ("casa", ("NOUN", "Fem"))
    structure = wfst.read_structure(HERE / "structure-v1.json")
    assert wfst.info(grammar)["structure"] == structure.as_json()


def test_a_changed_part_is_refused(write, tmp_path):
    wfst.write_grammar(wfst.train_hybrid(random_tagged(random.Random(0), write)), tmp_path / "m")
    part = tmp_path / "m/words.arpa"
    part.write_text(part.read_text().replace("-0.", "-1.", 1))
    with pytest.raises(wfst.InputError, match="has changed"):
        wfst.read_grammar(tmp_path / "m")


def test_bosque_beats_the_bigram_and_tags_well(shared):
    train, test = (
        wfst.read_tagged(shared / f"data/pt/bosque-{part}.conllu.gz", ["pos", "gender", "number"])
        for part in ("train", "test")
    )
    options = {"smoothing": "witten-bell", "min_count": 2}
    grammar = wfst.train_hybrid(train, **options)
    ours = wfst.evaluate(grammar, test.corpus)
    bigram = wfst.evaluate(wfst.train_ngram(train.corpus, order=2, **options), test.corpus)
    assert ours.oovs == bigram.oovs
    assert ours.perplexity <= 0.829 * bigram.perplexity
    assert ours.perplexity_with_oov <= 0.829 * bigram.perplexity_with_oov
    written = wfst.read_corpus(shared / "data/pt/bosque-test.conllu.gz", lowercase=False)
    pairs = zip(itertools.chain(*wfst.tag(grammar, written)), itertools.chain(*test), strict=True)
    assert statistics.mean(found[1][0] == truth[1][0] for found, truth in pairs) >= 0.93


@pytest.mark.parametrize("smoothing", ["witten-bell", "kneser-ney"])
def test_normalizing_changes_nothing_when_a_text_borrows_from_itself(smoothing, write):
    tagged = random_tagged(random.Random(5), write, 60)
    plain, normalized = (
        wfst.train_hybrid(tagged, smoothing=smoothing, borrow=tagged, borrow_classes=how)
        for how in ("backoff", "normalized-backoff")
    )
    assert normalized.score(sentences_of(0)) == pytest.approx(
        plain.score(sentences_of(0)), abs=1e-3
    )


def test_a_text_in_another_tag_set_is_refused(write):
    other = wfst.read_tagged(write("a\tNOM\tf\n"), FACTORS, columns=COLUMNS)
    with pytest.raises(wfst.InputError, match="another tag set"):
        wfst.train_hybrid(
            random_tagged(random.Random(0), write), borrow=other, borrow_classes="backoff"
        )


def test_too_large_a_sample_names_its_parameter(write):
    grammar = wfst.train_hybrid(random_tagged(random.Random(0), write))
    with pytest.raises(wfst.LimitError, match="Lower `sample_words`"):
        wfst.project(grammar, sample_words=10**15)


def test_g_has_the_paths_of_the_worked_example(write):
    """The example is in the docstring of `wfst/lm/hybrid/automaton.py`."""
    text = write("they\tP\nfish\tV\n\nfresh\tA\nfish\tN\n", "tagged.txt")
    grammar = wfst.train_hybrid(wfst.read_tagged(text, columns=["word", "pos"]), history=1)
    labels = {s: n for n, s in enumerate([*grammar.auxiliaries, *grammar.vocabulary], 1)}
    fst = grammar.automaton(labels)

    def arcs_after(path):
        state = fst.start
        for symbol in [*path.split(), None]:
            arcs = fst.arcs[fst.offsets[state] : fst.offsets[state + 1]]
            if symbol:
                [state] = arcs["target"][arcs["ilabel"] == labels[symbol]]
        return {s for s in labels if labels[s] in arcs["ilabel"]}, fst.finals[state] < math.inf

    assert arcs_after("#c:P they") == ({"#c:V", "#0"}, False)
    assert arcs_after("#c:P they #c:V") == ({"fish", "#0"}, False)
    assert arcs_after("#c:P they #0 #c:N") == ({"fish"}, False)
    assert arcs_after("#c:P they #c:V fish")[1] and arcs_after("#c:P they #0 #c:N fish")[1]
