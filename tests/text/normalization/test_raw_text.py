"""Fractions, ranges, HTML and the rest of what raw text has, and the warning about what is lost."""

import html
import logging
import random
import unicodedata
from pathlib import Path

import pytest
from click.testing import CliRunner

import wfst
from wfst.cli.text import normalize_command

FIRST_RULES = Path(__file__).parent / "rules-v1/text.toml"
TABLE = """
en | Add 1½ cups, 2 ¾, 1 1/8 or 1-1/2 oz | add one and a half cups two and three quarters one and an eighth or one and a half ounces
en | 3/4, 1⁄2, ⅝, ³⁄₁₆, 1/100, 1/20th | three quarters one half five eighths three sixteenths one hundredth one twentieth
en | ⅔ km, 2½%, $1½ million | two thirds of a kilometer two and a half percent one and a half million dollars
en | 24/7, 9/11, 2019/20 | twenty four seven nine eleven twenty nineteen twenty
en | on 3/8, on 3/8 of it, 3/4/05 | on three eight on three eighths of it three four five
en | $10-20, $10–$20, 10 - 20 € | ten to twenty dollars ten to twenty dollars ten to twenty euros
en | $1-2 million, £1-2m, 5%-10% | one to two million dollars one to two million pounds five to ten percent
en | $500k-$1m | five hundred thousand to one million dollars
en | $1900-2000 | one thousand nine hundred to two thousand dollars
en | $1.50-2 | one dollar and fifty cents to two dollars
en | 1½-2 kg, 2-3 days, 1939–45 | one and a half to two kilograms two to three days nineteen thirty nine to forty five
en | lost 1-2, 2019-20, COVID-19 - 20% | lost one two twenty nineteen twenty covid nineteen twenty percent
en | H₂O, CO₂, 5 m², $3 per m² | h two o co two five square meters three dollars per square meter
en | x² + 10⁻³, 2ⁿᵈ | x squared plus ten to the power of minus three second
en | 19th-century, $5/hour | nineteenth century five dollars per hour
en | Tom &amp; Ann&#39;s &quot;cat&quot; | tom and ann's cat
en | caf&eacute; it&#x2019;s it&amp;#39;s &amp;amp; 5&nbsp;km &frac12; | café it's it's and five kilometers one half
en | \x1b[32mgreen\x1b[0m light | green light
en | AT&T; R&D; AT&amp;T; this&nothing | at and t r and d at and t this and nothing
pt | No 1° dia, 1.° lugar, 25° aniversário | no primeiro dia primeiro lugar vigésimo quinto aniversário
pt | a 2.a vez, 2a edição, o 1.o, 3 ª | a segunda vez segunda edição o primeiro terceira
pt | 1° e 2° lugares, N° 5, 2ª-feira | primeiro e segundo lugares número cinco segunda-feira
pt | 30°C, 30º C, faz 30° hoje | trinta graus trinta graus faz trinta graus hoje
pt | ângulo de 45°, ângulo de 45º | ângulo de quarenta e cinco graus ângulo de quarenta e cinco graus
pt | figura 2a, dia 3/4 | figura dois a dia três quatro
pt | 1½ kg, 1½ h, ¾ kg, 5/16 | um quilo e meio uma hora e meia três quartos de quilo cinco dezasseis avos
pt | R$ 10-20, 1-2 h, 2½% | dez a vinte reais uma a duas horas dois e meio por cento
pt | 2 casas, 2 dias, 200 mil pessoas | duas casas dois dias duzentas mil pessoas
pt | Em 2002 pessoas saíram | em dois mil e dois pessoas saíram
pt | É a 1° vez | é a primeira vez
pt | Na 2° feira, na 3°-feira, 5ª feira | na segunda feira na terça-feira quinta feira
pt | A 2° Guerra Mundial, a 3ª Feira do Livro | a segunda guerra mundial a terceira feira do livro
pt | a 4° corrida, 1° e 2° edições, na 5.° rua | a quarta corrida primeira e segunda edições na quinta rua
pt | passou a 2° lugar, chegou a 30° agora | passou a segundo lugar chegou a trinta graus agora
pt | a 1° de maio, a 45° para a direita | a primeiro de maio a quarenta e cinco graus para a direita
pt | O 1.O DIA, O 2O ANO | o primeiro dia o segundo ano
pt | 2.A edição, sala 2A | segunda edição sala dois a
pt | No 1°dia, a 2ªvez, a 3°vez | no primeiro dia a segunda vez a terceira vez
pt | 1½ horas, 2 1/2 dias, 1¼ colheres de sal | uma hora e meia dois dias e meio uma colher e um quarto de sal
pt | 1½ meses, ½ hora, 1-1½ horas | um mês e meio meia hora uma a uma hora e meia
en | 5'10", 6’1”, 5′ 2½″ | five feet ten inches six feet one inch five feet two and a half inches
en | 5'10 or 1' 6'' tall, '5' and "10" | five feet ten inches or one foot six inches tall five and ten
en | 40°26'46"N | forty degrees twenty six minutes forty six seconds n
ru | 11-классник, 5-классница, 7-миклассники | одиннадцатиклассник пятиклассница семиклассники
ru | 1-классник, 3-курсницы, 2- и 4-классников | первоклассник третьекурсницы второ и четвероклассников
ru | 2- и 3-комнатные, 1-, 2- или 5-летний | двух и трёхкомнатные одно двух или пятилетний
ro | 1½ ore, 2½ ani, 21½ de zile | o oră și jumătate doi ani și jumătate douăzeci și una de zile și jumătate
ro | 25 mln euro, 2 mlrd. lei | douăzeci și cinci de milioane de euro două miliarde de lei
ro | 25000000 | douăzeci și cinci de milioane
ro | 21000000, 21000 | douăzeci și unu de milioane douăzeci și una de mii
ro | 102000000, 119000 | o sută două milioane o sută nouăsprezece mii
ro | 100000000000 lei | o sută de miliarde de lei
ro | 22 zile, 22 de ani, 1 an | douăzeci și două de zile douăzeci și doi de ani un an
ro | 2 milioane locuitori, 101 copii | două milioane de locuitori o sută unu copii
ro | 1½ kg, 3/8, ½ km | un kilogram și jumătate trei optimi o jumătate de kilometru
ro | €10-20, 2-3 zile, 25 m² | zece douăzeci de euro două trei zile douăzeci și cinci de metri pătrați
ru | 10-летний, 2-комнатная, 100-летие | десятилетний двухкомнатная столетие
ru | 21-летний, 90-минутный, 1000-летний | двадцатиоднолетний девяностоминутный тысячелетний
ru | 1,5-часовой, 2-х комнатная, 10%-ный | полуторачасовой двухкомнатная десятипроцентный
ru | 5-ти, 7-ми, 3-х, 22-х, 2-й | пяти семи трёх двадцати двух второй
ru | 1990-х, 1-й армии | тысяча девятьсот девяностых первой армии
ru | 1½ тыс. руб., 5½%, 3/8 | полторы тысячи рублей пять с половиной процентов три восьмых
ru | $10-20, 1-2 тыс. ₽ | десять двадцать долларов одна две тысячи рублей
ru | от 5 до 21 км, до 5 мая | от пяти до двадцати одного километра до пятого мая
"""  # noqa: E501


def spoken(text, language="en", **options):
    return " | ".join(map(" ".join, wfst.normalize_text(text, language, **options)))


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("language", "text", "expected"), [row.split(" | ") for row in TABLE.strip().split("\n")]
)
def test_spoken_forms_lose_nothing(language, text, expected, caplog):
    assert spoken(text, language) == expected
    assert not warnings(caplog)


def test_romanian_takes_de_by_the_last_two_digits():
    for count in [*range(2, 125), 200, 212, 519, 999]:
        has_de = not 1 <= count % 100 <= 19
        for zeros, noun in ((3, "mii"), (6, "milioane"), (9, "miliarde")):
            said = spoken(f"{count}{'0' * zeros}", "ro")
            assert said.endswith(f" de {noun}") == has_de and "doi" not in said
            assert said == spoken(f"{count} {noun}", "ro")


def test_escaping_changes_nothing():
    rng = random.Random(0)
    parts = ["Tom's", "R&D", '"so"', "café", "1½", "$5", "&", "end.", "m²"]
    for _ in range(50):
        text = " ".join(rng.choices(parts, k=8))
        escaped = html.escape(text).encode("ascii", "xmlcharrefreplace").decode()
        assert spoken(text) == spoken(escaped) == spoken(html.escape(escaped))


def test_losses_are_counted_in_one_warning(caplog):
    text = "It is so.² <b>Yes</b> ☃\nSee www.a.org/?b=1&copy=2, ☃ or 1984³ and this.[4]"
    expected = "it is so | yes | see <unk> or nineteen eighty four and this"
    assert spoken(text) == expected
    (warning,) = warnings(caplog)
    assert warning.startswith("8 items") and "☃ (2 times, from line 1)" in warning
    assert "www.a.org/?b=1&copy=2 (line 2)" in warning


def test_the_command_warns_once_for_all_files(write, tmp_path, caplog):
    paths = [str(write("One ☃\n", "a.txt")), str(write("Two\nThree →\n", "b.txt"))]
    arguments = [*paths, "--language", "en", "-o", str(tmp_path / "out")]
    assert CliRunner().invoke(normalize_command, arguments).exit_code == 0
    (warning,) = warnings(caplog)
    assert "a.txt, line 1" in warning and "b.txt, line 2" in warning


def test_punctuation_is_no_loss(caplog):
    assert (
        spoken("1. «Well» — (yes); “no”… and/or • ``so'' <unk>!") == "well yes no and or so <unk>"
    )
    assert not warnings(caplog)


@pytest.mark.parametrize("fold", [False, True])
def test_other_scripts_keep_their_bytes(fold, caplog):
    words = ["\u095bरूर", "ज\u093cरूर", "हिन्दी", "সম\u09df", "ب\u0651\u064eاب", "می\u200cروم"]
    text = " ".join([*words, "Cafe\u0301", "и\u0306од"])
    expected = [*words, "cafe" if fold else "café", "йод"]
    assert wfst.normalize_text(text, "ru", fold_diacritics=fold) == [expected]
    assert not warnings(caplog)


def test_rules_match_either_spelling(write):
    added = '[titles]\n"se\u0301c." = "se\u0301culo"\n"\u095bि." = "\u095bिला"\n'
    rules = write(FIRST_RULES.read_text().replace("[titles]\n", added), "my.toml")
    text = "séc. \u095bि. x"
    for spelled in (text, unicodedata.normalize("NFD", text)):
        assert spoken(spelled, rules) == "século \u095bिला x"


@pytest.mark.parametrize("language", ["en", "pt", "ro", "ru"])
def test_a_whole_table_may_be_decomposed(write, language):
    table = (Path(wfst.__file__).parent / "languages" / language / "text.toml").read_text()
    rules = write(unicodedata.normalize("NFD", table), "my.toml")
    for code, text, expected in (row.split(" | ") for row in TABLE.strip().split("\n")):
        if code == language:
            assert spoken(text, rules) == expected


def test_rules_of_the_first_version_still_load(caplog):
    assert spoken("½, 3/4, $5-10", FIRST_RULES) == "one half three quarters five to ten dollars"
    assert not warnings(caplog)
    assert spoken("⅝", FIRST_RULES) == "five eight"
    assert "5⁄8" in warnings(caplog)[0]
