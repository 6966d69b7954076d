import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.support import ROOT

CASES = {
    "pt": [
        ("O Sr. Silva saiu. A Dr.ª Ana não!", "o senhor silva saiu | a doutora ana não"),
        ("Pão, leite, etc. Depois, etc. e mais", "pão leite etcétera | depois etcétera e mais"),
        ("J. M. Costa é. Sim", "j m costa é | sim"),
        ("— Vens? perguntou. Vou… Já", "vens perguntou | vou | já"),
        ("16, 1984 e 2.000", "dezasseis mil novecentos e oitenta e quatro e dois mil"),
        ("o 1.º e a 22ª", "o primeiro e a vigésima segunda"),
        ("3,05% e 2,25", "três vírgula zero cinco por cento e dois vírgula vinte e cinco"),
        ("€1 ou 5,50 € ou 0,01€", "um euro ou cinco euros e cinquenta cêntimos ou um cêntimo"),
        ("2 000 000 €; €5 milhões", "dois milhões de euros cinco milhões de euros"),
        ("1 mil € e 202 £", "mil euros e duzentas e duas libras"),
        ("-5 ºC às 2h30", "menos cinco graus às duas e trinta"),
        ("Disse-lhe d’água COVID-19", "disse-lhe d'água covid dezanove"),
        ("ver p. 12 em www.x.pt. 007", "ver página doze em <unk> | zero zero sete"),
        (
            "Uma linha que\ncontinua.\nTítulo\nOutra\n\nfim",
            "uma linha que continua | título | outra | fim",
        ),
        ("Viu o Sr.\nSilva e\n25. Depois", "viu o senhor silva e vinte e cinco | depois"),
        ("1/2 ou 10-15%", "meio ou dez a quinze por cento"),
        ("já sem\nmaiúsculas", "já sem | maiúsculas"),
        ("1. Primeiro\na) alínea", "primeiro | alínea"),
        ("<S> um </s> <s> dois </S>", "um | dois"),
    ],
    "en": [
        ("Mr. Smith left. So did I. No. 5 won", "mister smith left | so did i | number five won"),
        ("The U.S. grew, e.g. Ohio", "the u s grew for example ohio"),
        ("$1,200.50", "one thousand two hundred dollars and fifty cents"),
        ("The U.S. Senate took vitamin A. It left", "the u s senate took vitamin a | it left"),
        ("$5m, $5-10 million", "five million dollars five to ten million dollars"),
        ("Jan. 5, May 2, 5m", "january fifth may second five m"),
        ("£0.01, $2.5 million", "one penny two point five million dollars"),
        ("the 21st, 3.14%, .5", "the twenty first three point one four percent zero point five"),
        ("1984, the 1990s, 9:05", "nineteen eighty four the nineteen nineties nine oh five"),
        ('He said "Go!" Then it\'s over', "he said go | then it's over"),
    ],
    "ro": [
        ("Dl. Popescu şi Ţara. Da", "domnul popescu și țara | da"),
        ("1 leu, 2 lei, 20 RON", "un leu doi lei douăzeci de lei"),
        ("al 8-lea, a 2-a, a 20-a", "al optulea a doua a douăzecea"),
        (
            "1 decembrie, ora 2:00, 25 de km",
            "întâi decembrie ora două douăzeci și cinci de kilometri",
        ),
        ("art. 5 alin. (2)", "articolul cinci alineatul doi"),
        ("12,5% din 2 mil. euro", "doisprezece virgulă cinci la sută din două milioane de euro"),
    ],
    "ru": [
        ("А. С. Пушкин и т. д. Это я. Да", "а с пушкин и так далее | это я | да"),
        ("1 ₽, 22 руб., 11 руб.", "один рубль двадцать два рубля одиннадцать рублей"),
        ("до 3-х, 2-мя, в 90-е годы", "до трёх двумя в девяностые годы"),
        (
            "В 2001 г. и в 2002—2003 гг.",
            "в две тысячи первом году и в две тысячи втором две тысячи третьем годах",
        ),
        ("2,01 ₽", "два рубля одна копейка"),
        ("3,5% и 2 тыс. $", "три целых пять десятых процента и две тысячи долларов"),
        ("1-й, 2-я, в 90-х", "первый вторая в девяностых"),
        ("5 мая 2020 г. Ещё за́мок", "пятого мая две тысячи двадцатого года | ещё замок"),
        ("в 1984 году", "в тысяча девятьсот восемьдесят четвёртом году"),
    ],
}


def spoken(text, language, **options):
    return " | ".join(map(" ".join, wfst.normalize_text(text, language, **options)))


@pytest.mark.parametrize(
    ("language", "text", "expected"), [(code, *case) for code in CASES for case in CASES[code]]
)
def test_spoken_forms(language, text, expected):
    assert spoken(text, language) == expected


def test_options():
    assert spoken("Ação şi Ţară", "ro", case="upper", fold_diacritics=True) == "ACAO SI TARA"
    assert spoken("Ёж, йод", "ru", case="keep", fold_diacritics=True) == "Еж йод"
    assert (
        spoken('«Olá!» "Sim." (Não)', "pt", keep_punctuation=True)
        == '« olá ! » | " sim . " | ( não )'
    )
    assert spoken("Um\nDois\n\nTrês", "pt", line_breaks="ignore") == "um dois | três"
    assert spoken("Um\ndois", "pt-PT", line_breaks="end") == "um | dois"


PARTS = [*"0179.,:-/ \n%€$!?'ºªAaЯяſ²½٣", "000", "st", "-lea", "-го", " mil", " млн", "г.", "etc."]
PARTS += [*"°⁄₂⁻–&;#", "&amp;", "-летний", "от ", " zile", " km", " to ", "\u095b", "\u0301"]


@pytest.mark.parametrize("language", list(CASES))
@given(text=st.lists(st.sampled_from(PARTS), max_size=300).map("".join) | st.text())
def test_any_text_becomes_clean_words(language, text):
    for sentence in wfst.normalize_text(text, language):
        assert sentence and all(word and word.split() == [word] for word in sentence)
        assert not any(letter.isdecimal() for word in sentence for letter in word)


def test_a_users_own_language(write):
    table = (ROOT / "wfst/languages/en/text.toml").read_text()
    assert spoken("5%", write(table.replace("percent", "per cent"), "my.toml")) == "five per cent"
    with pytest.raises(wfst.InputError, match="comma"):
        spoken("5", write("comma = 1\n" + table, "my.toml"))
    for language in ("xx", "pt-BR"):
        with pytest.raises(wfst.InputError, match=language):
            spoken("5", language)


def test_conllu_keeps_its_own_spacing(write, tmp_path):
    rows = [("1", "S-", "SpaceAfter=No"), ("2", "a", "_"), ("3", "dus", "_")]
    path = write("".join("\t".join([n, form, *"_" * 7, misc]) + "\n" for n, form, misc in rows))
    wfst.normalize_file(path, tmp_path / "out", "ro")
    assert (tmp_path / "out").read_text() == "s-a dus\n"


def test_files(write, tmp_path):
    huge = write("Tem 2 gatos. " * 200_000)
    counts = wfst.normalize_file(huge, tmp_path / "out", "pt", sentence_marks=True)
    assert counts == (200_000, 600_000)
    assert set((tmp_path / "out").read_text().splitlines()) == {"<s> tem dois gatos </s>"}
    with pytest.raises(wfst.OutputError, match="an input"):
        wfst.normalize_file(huge, huge, "pt")
    with pytest.raises(wfst.InputError, match="no words"):
        wfst.normalize_file(write("..."), tmp_path / "new", "pt")
    assert not (tmp_path / "new").exists()
