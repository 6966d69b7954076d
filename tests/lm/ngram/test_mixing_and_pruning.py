import math
import random

import pytest

import wfst
from tests.support.generators import arpa_text, random_ngrams, random_text, random_words
from tests.support.oracles import assert_loadable
from tests.support.reference import assert_normalized, backed_off, distribution
from wfst import InputError


def trained(rng, **options):
    smoothing = rng.choice(["witten-bell", "kneser-ney", "katz"])
    options = {"order": rng.randint(1, 4), "vocab_type": rng.randrange(3), **options}
    return wfst.train_ngram(random_text(rng), smoothing=smoothing, **options)


def untidy(rng, write):
    """A model with absent contexts and suffixes, which does not sum to one."""
    order = rng.randint(1, 5)
    return wfst.read_grammar(write(arpa_text(random_ngrams(rng, random_words(rng), order), order)))


def component(ngrams, ngram):
    """A model gives nothing to a word that it lacks, and reads it as <unk> in a history."""
    if ngram[-1:] not in ngrams:
        return 0
    history = [word if (word,) in ngrams else "<unk>" for word in ngram[:-1]]
    return 10 ** backed_off(ngrams, history, ngram[-1])


def test_each_ngram_of_a_mixture_is_the_weighted_sum(stored):
    for seed in range(40):
        rng = random.Random(seed)
        models = [trained(rng) for _ in range(rng.randint(1, 3))]
        weights = [rng.uniform(0.1, 1) for _ in models]
        parts, mixed = [stored(model) for model in models], stored(wfst.mix(models, weights))
        assert mixed.keys() == {ngram for part in parts for ngram in part}
        for ngram in mixed.keys() - {("<s>",)}:
            expected = sum(w * component(p, ngram) for w, p in zip(weights, parts, strict=True))
            assert 10 ** mixed[ngram][0] == pytest.approx(expected / sum(weights), rel=1e-4)
        assert_normalized(mixed)


def edited_models(write):
    for seed in range(40):
        rng = random.Random(seed)
        one, other = untidy(rng, write), rng.choice([untidy(rng, write), trained(rng)])
        mixed = wfst.mix([one, other])
        yield mixed
        for model in (one, other, mixed):
            yield wfst.prune(model, threshold=rng.choice([0, 1e-4, 1e-2, 10]))


def test_any_mixed_or_pruned_model_sums_to_one(write, stored):
    for model in edited_models(write):
        assert_normalized(stored(model))


def test_kenlm_and_kaldi_load_them(write, tmp_path):
    files = []
    for model in [*edited_models(write), *(untidy(random.Random(n), write) for n in range(20))]:
        wfst.write_grammar(model, path := tmp_path / f"{len(files)}.arpa")
        files.append(path)
    assert_loadable(files)


def test_writing_keeps_the_scores(write, tmp_path):
    for seed in range(30):
        model = untidy(rng := random.Random(seed), write)
        wfst.write_grammar(model, tmp_path / "again.gz")
        sentences = [rng.choices(model.vocabulary[2:], k=6) for _ in range(50)]
        again = wfst.read_grammar(tmp_path / "again.gz")
        assert again.score(sentences) == pytest.approx(model.score(sentences), abs=1e-4)


def test_other_toolkits_models_mix_and_prune(shared, tmp_path):
    mixed = wfst.mix([wfst.read_grammar(path) for path in sorted((shared / "data/arpa").iterdir())])
    assert "<UNK>" not in mixed.vocabulary
    for name, model in (("mixed", mixed), ("pruned", wfst.prune(mixed, size=2000))):
        wfst.write_grammar(model, tmp_path / name)
        assert wfst.check_normalization(wfst.read_grammar(tmp_path / name)).error < 1e-4
    assert_loadable([tmp_path / "mixed", tmp_path / "pruned"])


def test_em_worked_on_paper(write):
    # With disjoint words and equal sentence ends, the best weights are the words' shares.
    models = [
        wfst.read_grammar(write(arpa_text({(word,): (-0.3, 0), ("</s>",): (-0.3, 0)}, 1)))
        for word in "ab"
    ]
    weights = wfst.tune_weights(models, [["a", "a", "b", "unseen"], ["a"]])
    assert weights == pytest.approx([0.75, 0.25], abs=1e-5)


def test_em_finds_the_best_weights(stored):
    rng = random.Random(3)
    texts = [
        [rng.choices("abcdef", bias, k=8) for _ in range(30)]
        for bias in ([9, 5, 1, 1, 1, 1], [1, 1, 1, 2, 5, 9])
    ]
    models = [wfst.train_ngram(text[:20], order=2) for text in texts]
    parts, held_out = [stored(model) for model in models], texts[0][20:] + texts[1][26:]
    pairs = [p for s in held_out for p in zip(["<s>", *s], [*s, "</s>"], strict=True)]

    def likelihood(w):
        return sum(
            math.log(w * component(parts[0], p) + (1 - w) * component(parts[1], p)) for p in pairs
        )

    best = max((step / 200 for step in range(201)), key=likelihood)
    assert wfst.tune_weights(models, held_out)[0] == pytest.approx(best, abs=0.005)


def brute_force_loss(ngrams, ngram):
    """Remove one n-gram, renormalise its context, and sum p log p/q over the whole vocabulary."""
    history = ngram[:-1]
    before, lower = distribution(ngrams, history), distribution(ngrams, history[1:])
    staying = [word for word in before if (*history, word) in ngrams and word != ngram[-1]]
    weight = sum(p for w, p in before.items() if w not in staying) / sum(
        p for w, p in lower.items() if w not in staying
    )
    after = {word: before[word] if word in staying else weight * lower[word] for word in before}
    chance = math.prod(
        10 ** backed_off(ngrams, history[:i], word.replace("<s>", "</s>"))
        for i, word in enumerate(history)
    )
    return chance * sum(p * math.log(p / after[word]) for word, p in before.items())


def test_pruning_against_brute_force(stored):
    removed = 0
    for seed in range(30):
        model = trained(rng := random.Random(seed), order=rng.randint(2, 4))
        ngrams = stored(model)
        losses = {ngram: brute_force_loss(ngrams, ngram) for ngram in ngrams if len(ngram) > 1}
        for threshold in (1.1e-5, 1.1e-4, 1.1e-3, 1.1e-2):
            worthy = [ngram for ngram, loss in losses.items() if math.expm1(loss) >= threshold]
            needed = {g[i:j] for g in worthy for j in range(len(g) + 1) for i in range(j - 1)}
            pruned = stored(wfst.prune(model, threshold=threshold))
            assert {ngram for ngram in pruned if len(ngram) > 1} == needed
            assert all(abs(pruned[ngram][0] - ngrams[ngram][0]) < 1e-4 for ngram in pruned)
            removed += len(losses) - len(needed)
    assert removed > 1000


def test_pruning_to_a_size(stored):
    rng = random.Random(0)
    model = wfst.train_ngram([rng.choices("abcdefgh", k=9) for _ in range(40)], order=4)
    smaller = set()
    for size in range(11, len(stored(model)), 37):
        pruned = stored(wfst.prune(model, size=size))
        assert len(pruned) == size and smaller < pruned.keys()
        smaller = set(pruned)
    by_threshold = stored(wfst.prune(model, threshold=1e-3))
    assert stored(wfst.prune(model, size=len(by_threshold))) == by_threshold


def test_models_in_different_cases_get_a_warning(caplog):
    wfst.mix([wfst.train_ngram([[word]]) for word in ("cat", "CAT")])
    assert "letter case" in caplog.text


def test_errors():
    model, pairs = wfst.train_ngram([["a"]]), wfst.train_word_pair([["a"]])
    for call, message in (
        (lambda: wfst.mix([model, model], [1]), "takes 2 numbers"),
        (lambda: wfst.mix([model], [math.nan]), "takes 1 numbers"),
        (lambda: wfst.mix([]), "no models"),
        (lambda: wfst.mix([model, pairs]), "only n-gram"),
        (lambda: wfst.tune_weights([model], [["B"]]), "no word of the held-out"),
        (lambda: wfst.prune(model), "either"),
        (lambda: wfst.prune(model, size=2), "at least 4"),
    ):
        with pytest.raises(InputError, match=message):
            call()
