import pytest

import wfst
from wfst.recipe.reading import read_recipe


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "smoothing =",
            "smothing =",
            "line 21: .second. has no key `smothing`. Did you mean `smoothing`",
        ),
        ("[simulate]", "[simulation]", "line 26: there is no table .* Did you mean `simulate`"),
        ('"witten-bell"', '"witenbell"', "Did you mean `witten-bell`"),
        ("order = 3", "sil_prob = 0", r"It belongs in \[compile\]"),
        ("order = 3", "language = 'ro'", "It belongs at the top"),
        ("order = 3", "order = '3'", "`order` takes a whole number"),
        ("order = 3", "order = true", "`order` takes a whole number"),
        ("order = 3", "history = 3", '`history` does not go with kind = "ngram"'),
        ("order = 3", "kind = 'hybrid'", "needs a tagged `text`"),
        ("order = 3", "kind = 'hybrid'\ntext = 'ctc.toml'\nmix = 2", "`mix` needs `auto"),
        ("order = 3", "kind = 'hybrid'\ntext = 'ctc.toml'\nauto = true", "`smoothing` does not"),
        ("order = 3", "order = 3\norder = 2", "not TOML.*line 21"),
        ("order = 3", "order =\xa03", r"order =<U\+00A0>3"),
        ("example/lexicon.txt", "example/lexicon.text", "Did you mean lexicon.txt"),
        ('language = "pt-PT"', "", "`normalize` needs a line such as"),
        ("linear_top = 10", "", "needs, `linear_top`"),
        ("[tune]", "[hmm]", "Keep one"),
        ("[decode]", "[decode]\nscores = 'ctc.toml'", "takes the place of `scores`"),
        ("order = 3", "order = 99", "(?s)in the stage second-grammar: `order` .*goes on from"),
    ],
)
def test_a_mistake_is_named(recipes, edit, tmp_path, old, new, message):
    edit(recipes / "lm2-v3.toml", old, new)
    with pytest.raises(wfst.InputError, match=message):
        wfst.build(recipes / "lm2-v3.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_recipe_as_windows_saves_it(recipes):
    clean = read_recipe(recipe := recipes / "lm2-v4.toml")
    recipe.write_bytes(clean.text.replace("\n", "\r\n").encode("utf-16"))
    assert read_recipe(recipe) == clean
