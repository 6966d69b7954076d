import gzip
import random
import re

import numpy as np
import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.oracles import ask
from wfst import InputError
from wfst.lexicon.model import build_lexicon
from wfst.lexicon.phonetics.phone_sets import read_phone_table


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
    assert sum("".join(entry.phones) == text for entry, text in pairs) >= 0.99 * len(marked)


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


def respell(entries, language, units="phones", **options):
    """Transcribe `word pronunciation|word pronunciation`, and return the pronunciations so."""
    words, texts = zip(*(entry.split(" ", 1) for entry in entries.split("|")), strict=True)
    lexicon = build_lexicon(words, [text.split() for text in texts], np.ones(len(words)))
    result = wfst.transcribe(lexicon, language, units, **options)
    return "|".join(" ".join(entry.phones) for entry in result)


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        # ARPAbet in lower case, and the longer ones of TIMIT, HTK and BEEP.
        ("shy sh ay|the dh ah|see s iy", "SH AY|DH AH|S IY"),
        ("yo y ow", "Y OW"),
        ("about ax0 b aw1 t sp|bottle b aa1 dx el", "AH B AW T sp|B AA T AH L"),
        ("ladder /l ae1 dx axr/|roses r ow z ix z", "L AE D ER|R OW Z IH Z"),
        ("catch kcl k ae tcl ch|sudden S AH D EN", "K AE CH|S AH D AH N"),
        ("hot hh oh t|near n ia|fair f ea r|poor p ua", "HH AA T|N IH R|F EH R|P UH R"),
        # The Montreal Forced Aligner's IPA.
        ("day d ej|no n ow|my m aj|key c iː", "D EY|N OW|M AY|K IY"),
        ("cow kʰ aw|toy tʰ ɔj|going ɡ əw ɪ ŋ|away ə w ej", "K AW|T OY|G OW IH NG|AH W EY"),
        ("day dej|go ɡəw|away əwej|mine majn", "D EY|G OW|AH W EY|M AY N"),
        ("cube cʰ ʉː b|keep cʰ iː p|onion ɐ ɲ ə n", "K Y UW B|K IY P|AH N Y AH N"),
        ("quick cʷ ɪ k|they d̪ ej|width w ɪ d̪ θ|[noise] spn", "K W IH K|DH EY|W IH D TH|spn"),
        ("medal m ɛ ɾ ɫ̩|metal m ɛ ɾ ɫ̩", "M EH D AH L|M EH T AH L"),
        ("law l ɒ|terror tʰ ɛ ɹ ɚ|wearer w ɛ ɚ ʔ ɚ", "L AO|T EH R ER|W EH ER ER"),
        ("lot l ɒ t|law l ɒː|cat kʰ a ʔ", "L AA T|L AO|K AE T"),
        # British dictionaries.
        ("go ɡ əʊ|hair h ɛə|hero h ɪə ɹ əʊ", "G OW|HH EH R|HH IH R OW"),
        ("go ɡ ə ʊ|beer b ɪ ə|tour t ʊ ə", "G OW|B IH R|T UH R"),
        ("bed /bed/|chair /tʃeə/|boat /bəʊt/|see /si:/", "B EH D|CH EH R|B OW T|S IY"),
        ("coat /kˈə\u200dʊt/|sawing /sˈɔːɪŋ/", "K OW T|S AO IH NG"),
        ("video /ˈvɪdɪəʊ/", "V IH D IH OW"),
        # American ones.
        ("awake /əˈweɪk/|aware /əwɛɹ/|bird /bɜɹd/", "AH W EY K|AH W EH R|B ER D"),
        ("sawing /ˈsɔɪŋ/|soil /ˈsɔɪɫ/", "S AO IH NG|S OY L"),
    ],
)
def test_english_notations_are_read_without_a_warning(entries, expected, caplog):
    assert respell(entries, "en-US") == expected
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_no_r_is_given_to_a_word_that_has_none(caplog):
    assert respell("idea aɪ d ɪə|area ɛə ɹ ɪə", "en-US") == "AY D IY AH|EH R IY AH"
    assert "ɪə as IY AH (2)" in caplog.text and "en-GB" in caplog.text


@pytest.mark.parametrize("language", ["en-GB", "en_UK"])
@pytest.mark.parametrize(
    "entries",
    [
        "idea aɪ d ɪə|stair s t ɛə|cure k j ʊə|ago ə ɡ əʊ|pot p ɒ t",
        "idea /aɪˈdɪə/|stair /steə/|cure /kjʊə/|ago /əˈɡəʊ/|pot /pɒt/",
        "idea aj dʲ ɪ ə|stair s t ɛː|cure cʰ ʊ ə|ago ə ɡ əw|pot pʰ ɒ t",
        "idea ay d ia|stair s t ea|cure k y ua|ago ax g ow|pot p oh t",
    ],
)
def test_british_english_has_a_phone_for_each_diphthong(entries, language):
    assert respell(entries, language) == "AY D IA|S T EA|K Y UA|AX G OW|P OH T"
    assert respell(entries, language, "ipa") == "aɪ d ɪə|s t ɛə|k j ʊə|ə ɡ əʊ|p ɒ t"


@pytest.mark.parametrize(
    ("entries", "language", "expected"),
    [
        ("quilo c i l u|guia ɟ i ɐ|fada f a ð ɐ", "pt-PT", "k i l u|g i 6|f a d 6"),
        ("lixo ʎ i ʃ u|ilha i ʎ ɐ|nível ɲ i v e w", "pt-BR", "l i S u|i L 6|n i v e w"),
        ("tinha tʃ ĩ j̃ ɐ|rio x i w", "pt-BR", "t S i~ J 6|R i w"),
        ("larga /ˈlaɣ.gə/|rei /ˈxey/|não /ˈnãʊ̃/", "pt-BR", "l a R g 6|R e j|n 6~ w~"),
        ("mão m ɐ̃ ʊ̯̃|tem t ẽ ɪ̯̃", "pt-BR", "m 6~ w~|t e~ j"),
    ],
)
def test_portuguese_notations(entries, language, expected, caplog):
    assert respell(entries, language) == expected
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ("swim sˈwɪm", "S-W-IH-M"),
        ("astray ə.sˈtɹeɪ", "AH S-T-R-EY"),
        ("mistake mɪsˈteɪk", "M-IH-S T-EY-K"),
        ("pier p ɪ ə|slower sləʊə", "P-IH-R|S-L-OW AH"),
        ("canyon c æ ɲ ə n", "K-AE N-Y-AH-N"),
    ],
)
def test_each_syllable_has_one_vowel(entries, expected):
    assert respell(entries, "en-US", "syllables") == expected


def test_a_schwa_stays_a_schwa_in_ipa():
    assert respell("other ʌ ð ɚ|sofa s ow f ə", "en", "ipa") == "ʌ ð ɚ|s oʊ f ə"
    assert respell("other ah1 dh er0|sofa s ow f ax", "en", "ipa") == "ʌ ð ɚ|s oʊ f ə"


def test_a_lexicon_in_two_notations_is_not_guessed_at():
    with pytest.raises(InputError, match=r"(?s)mixes arpabet \(iy, sh\) with IPA.*`notation="):
        respell("she sh iy|thing θ ɪ ŋ", "en")
    with pytest.raises(InputError, match=r"read as arpabet.*ə \(in a\)"):
        respell("she sh iy|a ə", "en")
    assert respell("she sh iy|thing θ ɪ ŋ", "en", notation="arpabet", skip_unknown=True) == "SH IY"


@pytest.mark.parametrize("language", ["en-US", "en-GB"])
def test_random_words_are_the_same_in_every_notation(language):
    table, choose = read_phone_table(language), random.Random(7).choice
    vowels = [phone for phone in table.phones if table.is_nucleus(phone)]
    consonants = [phone for phone in table.phones if phone not in vowels]
    words = [[choose(kind) for kind in (consonants, vowels) * 3] for _ in range(300)]
    expected = "|".join(map(" ".join, words))
    ipa = [[table.phones[phone].ipa for phone in word] for word in words]
    for texts in (expected.lower().split("|"), map(" ".join, ipa), map("".join, ipa)):
        entries = "|".join(f"{number} {text}" for number, text in enumerate(texts))
        assert respell(entries, language) == expected


def test_phones_keep_their_bytes(write):
    composed, decomposed = "\u1ebd", "e\u0303"
    for vowel in (composed, decomposed):
        assert respell(f"pente p {vowel} t ɨ", "pt", "marked-syllables") == f"p {vowel} . t ɨ"
        assert respell(f"pente p {vowel} t ɨ", "pt") == "p e~ t @"
    names = {"\u095b": "z", "\u091c\u093c": "ʒ", "\u00e9": "e"}
    rows = "".join(
        f'"{name}" = {{ ipa = "{ipa}", class = "any", viseme = "x" }}\n'
        for name, ipa in names.items()
    )
    table = write(f'name = "toy"\nsonority = ["any"]\n[phones]\n{rows}', "toy.toml")
    assert respell("w \u095b \u091c\u093c e\u0301", table, "ipa") == "z ʒ e"


@pytest.mark.parametrize(
    ("rule", "message"),
    [('word = "("', "wrong"), ('read = { x = "XX" }', "XX is not in"), ("before = 1", "strings")],
)
def test_a_wrong_rule_is_refused(write, rule, message):
    table = (ROOT / "wfst/languages/en/phones.toml").read_text()
    with pytest.raises(InputError, match=message):
        respell("a ə", write(f"{table}\n[[rules]]\n{rule}\n", "mine.toml"))


def test_a_users_phones_may_have_marks_in_their_ipa(write):
    names = {"a": "a", "A": "ˈa", "k": "k", "K": "k'", "T": "tʲ", "C": "t͡s", "t": "t", "s": "s"}
    rows = "".join(
        f'{name} = {{ ipa = "{ipa}", class = "any", viseme = "x" }}\n'
        for name, ipa in names.items()
    )
    table = write(f'name = "toy"\nsonority = ["any"]\n[phones]\n{rows}', "toy.toml")
    assert respell("v k' ˈa k a|w tʲˈak'a|x t͡sats", table) == "K A k a|T A K a|C a t s"
    with pytest.raises(InputError, match="kʲ"):
        respell("w kʲ ˈa", table)
