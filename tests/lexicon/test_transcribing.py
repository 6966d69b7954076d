import gzip
import re
import unicodedata

import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.oracles import ask
from wfst import InputError
from wfst.lexicon.phone_sets import read_phone_table


@pytest.fixture
def spell(write):
    def spell(phones, units, language="pt-PT", **options):
        lexicon = wfst.read_lexicon(write(f"word\t{phones}\n"), format="wikipron")
        [entry] = wfst.transcribe(lexicon, language, units, **options)
        return " ".join(entry.phones)

    return spell


def test_the_reports_tables(spell):
    table_5 = {
        "a": "a 6 6~",
        "e": "E e e~ @ y",
        "i": "i i~ j",
        "o": "O o o~",
        "u": "u u~ w w~",
        "p": "b p m",
        "d": "d t n",
        "g": "g k",
        "z": "z s",
        "l": "l h",
        "r": "r R",
        "J": "J L",
        "Z": "Z S",
        "v": "v f",
    }
    for viseme, phones in table_5.items():
        assert set(spell(phones, "visemes").split()) == {viseme}
    table = read_phone_table("pt")
    assert sorted(table.phones) == sorted(" ".join(table_5.values()).split())
    classes = [table.sonority[phone.sonority] for phone in table.phones.values()]
    assert (len(classes), classes.count("vowel"), classes.count("glide")) == (38, 15, 3)
    assert spell("6~ e~ y w~ h r R @ J L", "ipa") == "ɐ̃ ẽ ɛ̃ w̃ ɫ ɾ ʁ ɨ ɲ ʎ"


@pytest.mark.parametrize("language", ["pt", "en"])
def test_every_phone_comes_back_from_ipa(spell, language):
    phones = " ".join(read_phone_table(language).phones)
    assert spell(spell(phones, "ipa", language), "phones", language) == phones


@pytest.mark.parametrize(
    ("phones", "units", "expected"),
    [
        ("t u d u", "visyllables", "du du"),
        ("/ˈtu.du/", "visyllables", "du du"),
        ("m a p 6", "visyllables", "pa pa"),
        ("m a p ɐ", "visyllables", "pa pa"),
        ("b ɐ̃ j̃ ə t͡ʃ", "phones", "b 6~ j @ t S"),
        ("[ˈpɐ̃w̃]", "phones", "p 6~ w~"),
        ("S t r a d 6", "syllables", "Stra d6"),
        ("6 m O S t r 6", "marked-syllables", "6 . m O S . t r 6"),
        ("p r a j 6", "syllables", "praj 6"),
        ("a g w 6", "syllables", "a gw6"),
        ("R 6 i S", "syllables", "R6 iS"),
        ("a h t u", "syllables", "ah tu"),
        ("p S t", "visyllables", "pZd"),
        ("s u b . l i J a r", "syllables", "sub li Jar"),
        ("subˈliɲɐ", "marked-syllables", "s u b . l i . ɲ ɐ"),
        ("tˈuːdu", "syllables", "tu du"),
        ("SIL", "visyllables", "SIL"),
    ],
)
def test_portuguese(spell, phones, units, expected):
    assert spell(phones, units) == expected


@pytest.mark.parametrize(
    ("phones", "units", "expected"),
    [
        ("EH1 K S T R AH0", "marked-syllables", "EH1 K . S T R AH0"),
        ("S IH1 NG ER0", "syllables", "S-IH-NG ER"),
        ("AE T L AH S", "visyllables", "ad laz"),
        ("HH M", "visyllables", "hp"),
        ("AH0 B AH1 V", "ipa", "ə b ʌ v"),
        ("t͡ʃ a ɪ l d", "phones", "CH AY L D"),
    ],
)
def test_english(spell, phones, units, expected):
    assert spell(phones, units, "en-US") == expected


def test_foreign_and_unknown_symbols(write, spell, caplog):
    assert spell("ɡ ø t", "phones") == "g e t" and "ø as e (1)" in caplog.text
    assert (spell("h a", "phones"), spell("h a", "phones", notation="ipa")) == ("h a", "R a")
    lexicon = wfst.read_lexicon(write("a ɐ\nb θ ɐ\nc ʌ̃ ɐ\n"))
    with pytest.raises(InputError, match=r"θ \(in b\), ʌ̃ \(in c\)"):
        wfst.transcribe(lexicon, "pt", "phones")
    assert wfst.transcribe(lexicon, "pt", "phones", skip_unknown=True).words == ("a",)


def test_variants_that_look_alike_are_merged(write):
    lexicon = wfst.read_lexicon(write("a 0.25 6\na 0.5 a\na 0.25 e\n"))
    assert list(wfst.transcribe(lexicon, "pt", "visemes")) == [
        ("a", ("a",), 0.75),
        ("a", ("e",), 0.25),
    ]


def test_a_new_language_is_one_file(write, spell):
    rows = {"t": "stop", "s": "hiss", "r": "liquid", "a": "vowel"}
    text = f'name = "toy"\nsonority = {list(rows.values())}\n[phones]\n' + "".join(
        f'{p} = {{ ipa = "{p}", class = "{c}", viseme = "{p.upper()}" }}\n' for p, c in rows.items()
    )
    assert spell("a s t r a t s a", "visyllables", write(text, "toy.toml")) == "AS TRAT SA"
    with pytest.raises(InputError, match="x is not in"):
        spell("a", "phones", write('onsets = ["t x"]\n' + text, "toy.toml"))


def test_triphones(write):
    lexicon = wfst.triphone_lexicon(wfst.read_lexicon(write("tudo t u d u\na 6\nab a SIL b\n")))
    assert [" ".join(e.phones) for e in lexicon] == ["t+u t-u+d u-d+u d-u", "6", "a SIL b"]


@pytest.mark.parametrize(
    "format", ["auto", "lexiconp", "silprob", "mfa", "csv", "cmudict", "wikipron", "kaldi"]
)
def test_what_is_written_is_read_back(write, tmp_path, format):
    odd = write('=a 0.5 @ S\n,"b 1e-07 6 6\n#c 1.0 1 2\n#c 0.25 a\n')
    for source in (DEMO / "lexicon.txt", ROOT / "lexicons/dict", odd):
        wfst.write_lexicon(lexicon := wfst.read_lexicon(source), tmp_path / "out", format=format)
        again, width = (
            wfst.read_lexicon(tmp_path / "out"),
            2 if format in "cmudict wikipron kaldi" else 3,
        )
        assert [entry[:width] for entry in again] == [entry[:width] for entry in lexicon]
        if lexicon.silence and format in "auto silprob mfa csv":
            assert again.silence.factors.tolist() == lexicon.silence.factors.tolist()
        assert format != "csv" or not re.search('"[=@]', (tmp_path / "out").read_text())


def test_syllables_agree_with_wiktionarys(shared, write):
    rows = gzip.decompress((shared / "data/pt/syllables-pt-PT.tsv.gz").read_bytes()).decode()
    marked = [re.sub("[.ˈˌ]+", ".", row.split("\t")[1]).strip(".") for row in rows.splitlines()]
    bare = "".join(f"w{n} {text.replace('.', '')}\n" for n, text in enumerate(marked))
    ours = wfst.transcribe(wfst.read_lexicon(write(bare)), "pt-PT", "marked-syllables")
    pairs = zip(ours, marked, strict=True)
    assert sum(
        "".join(e.phones) == unicodedata.normalize("NFC", t) for e, t in pairs
    ) >= 0.99 * len(marked)


def test_all_of_wikipron_is_transcribed(shared):
    lexicon = wfst.read_lexicon(shared / "data/pt/por_latn_po_broad.tsv.gz")
    abcp = wfst.transcribe(lexicon, "pt-PT", "phones")
    visual = wfst.transcribe(lexicon, "pt-PT", "visyllables")
    assert abcp.words == visual.words == lexicon.words
    assert {e[:2] for e in wfst.transcribe(abcp, "pt-PT", "visyllables")} == {e[:2] for e in visual}


def test_all_of_cmudict_is_transcribed():
    path = ask("pocketsphinx", "answer = pocketsphinx.get_model_path('en-us/cmudict-en-us.dict')")
    lexicon = wfst.read_lexicon(path)
    assert wfst.transcribe(lexicon, "en-US", "visyllables").words == lexicon.words


@pytest.mark.parametrize(
    ("phones", "language", "expected"),
    [("/pai̯/", "pt-PT", "p a j"), ("b ɔ ɪ", "en-US", "B OY"), ("ɔɪ ɔ ɪ ŋ", "en-US", "OY AO IH NG")],
)
def test_diphthongs_in_other_spellings(spell, phones, language, expected):
    assert spell(phones, "phones", language) == expected


def test_a_trill_is_reported_since_abcp_has_another_r(spell, caplog):
    assert spell("ɡ r a", "phones") == "g R a"
    assert "r as R" in caplog.text


def test_syllable_marks_are_not_phones(write):
    lexicon = wfst.read_lexicon(write("tudo t u . d u\n"))
    assert next(iter(wfst.triphone_lexicon(lexicon))).phones == ("t+u", "t-u+d", "u-d+u", "d-u")
    assert wfst.lexicon_stats(lexicon)["phones"] == 3
