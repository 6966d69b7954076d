"""Rule grammars against cases worked on paper, a plain enumeration, and pocketsphinx."""

import itertools
import json
import random
import re
from collections import Counter
from pathlib import Path

import pytest

import wfst
from tests.support.oracles import ask
from wfst.fst.algorithms import is_deterministic
from wfst.lm.rules.grammar import imported_files

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "grammars/rules"
XML = '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="s">'


def jsgf(rules, **options):
    return wfst.RuleGrammar.from_text(f"#JSGF V1.0;\ngrammar g;\npublic {rules}", **options)


def abnf(rules):
    return f"#ABNF 1.0;\nlanguage en;\npublic {rules}"


def probabilities(grammar, *sentences):
    return pytest.approx(10 ** grammar.score(map(str.split, sentences)), abs=1e-5)


@pytest.mark.parametrize("name", ["home.gram", "home.abnf", "home.grxml", "home.fsg"])
def test_the_four_examples_are_one_grammar(name, command):
    grammar = wfst.read_grammar(path := EXAMPLES / name)
    sentences = "abre a porta", "apaga a luz por favor", "abre a luz"
    assert probabilities(grammar, *sentences) == [0.075, 0.1, 0]
    tags = [tag.tag for tag in grammar.parse("fecha a janela").tags]
    assert tags == ([] if name == "home.fsg" else ["close", "window"])
    assert (
        command(f"compile {ROOT}/lexicons/lexicon.txt {path} -o lang --json")["method"] == "direct"
    )
    assert "skipped" not in command("verify lang").output.lower()
    assert command(f"info {path} --json")["words"] == 10
    command(f"draw {path} -o g.dot")
    assert "janela" in Path("g.dot").read_text()


def test_repeats_and_weights_are_probabilities():
    grammar = wfst.RuleGrammar.from_text(abnf("$s = a<1-3 /0.8/> (/3/ b | c | /9/ $VOID d);"))
    assert probabilities(grammar, "a b", "a a c", "a a a b", "b") == [0.15, 0.04, 0.48, 0]
    assert probabilities(jsgf("<s> = [a | b] c+;"), "c", "a c c") == [1 / 6, 1 / 12]


def random_rules(rng):
    """Return three rules in Backus-Naur form. Each alternative ends in a tag that names it."""
    symbols = ["a", "b", "a", "b", "<s>", "<t>", "<u>"]
    return {
        name: [(rng.randint(1, 3), rng.choices(symbols, k=rng.randrange(4))) for _ in range(2)]
        + [(4, rng.choices("ab", k=rng.randrange(3)))]
        for name in ("<s>", "<t>", "<u>")
    }


def enumerate_rules(rules, longest):
    """Sum each short sentence's derivations, by iterating the rules to a fixed point."""
    found = {name: {} for name in rules}
    for _ in range(40):
        for name, options in rules.items():
            sums = Counter()
            for weight, symbols in options:
                begun = {"": weight / sum(w for w, _ in options)}
                for symbol in symbols:
                    pairs = itertools.product(begun.items(), found.get(symbol, {symbol: 1}).items())
                    begun = Counter()
                    for (first, p), (second, q) in pairs:
                        if len(first + second) <= longest:
                            begun[first + second] += p * q
                sums.update(begun)
            found[name] = sums
    return found["<s>"]


def check_derivation(notation, rules):
    """Reduce a parse from the inside. Each rule must be the alternative that its tag names."""

    def reduced(found):
        *children, tag = found[2].replace('"', "").split(",")
        assert children == rules[f"<{found[1]}>"][int(tag[3])][1]
        return f"<{found[1]}>"

    while "[" in notation:
        notation = re.sub(r"\$(\w)\[([^][]*)\]", reduced, notation)
    assert notation == "<s>"


def test_random_recursive_rules_have_the_enumerated_probabilities_and_valid_parses():
    regular = 0
    for seed in range(80):
        rules = random_rules(random.Random(seed))
        text = "".join(
            f"{name} = "
            + " | ".join(
                f"/{w}/ (<NULL> {' '.join(s)}) {{{n}}}" for n, (w, s) in enumerate(options)
            )
            + ";\n"
            for name, options in rules.items()
        )
        try:
            grammar, is_exact = jsgf(text), True
        except wfst.InputError as error:
            assert "self-embedding" in str(error)
            grammar, is_exact = jsgf(text, max_depth=0), False
        regular += is_exact
        assert is_deterministic(grammar.fst) and wfst.check_normalization(grammar).error < 1e-4
        expected = enumerate_rules(rules, 3)
        for words in itertools.chain(*(itertools.product("ab", repeat=n) for n in range(4))):
            parse, probability = grammar.parse(words), 10 ** grammar.score([words])[0]
            assert parse.accepted == (probability > 0)
            if is_exact:
                assert probability == pytest.approx(expected["".join(words)], abs=1e-4)
            if parse:
                check_derivation(parse.notation, rules)
                assert tuple(re.findall('"(.)"', parse.notation)) == words
                assert sorted(r[1:] for r in parse.rules) == sorted(t[2:] for t in parse.tags)
    assert 20 < regular < 70


@pytest.mark.parametrize(
    "sum_", ["<term> [plus <s>]", "<term> | <s> plus <term>", "<term> (plus <term>)*"]
)
def test_a_depth_limit_counts_only_the_embedding(sum_):
    rules = f"<s> = {sum_};\n<term> = x | open <s> close;"
    with pytest.raises(wfst.InputError, match=r"line 4: <s> is self-embedding.*through <term>"):
        jsgf(rules)
    grammar, inner = jsgf(rules, max_depth=2), "x plus x plus x plus x"
    nested = [grammar.parse("open " * n + inner + " close" * n).accepted for n in range(4)]
    assert nested == [True, True, True, False]


def test_loops_with_no_deterministic_form_keep_their_probabilities(command, write):
    write("#JSGF V1.0; public <s> = a+ {x} | (a | luz)+ {y}; public <t> = porta;", "g.gram")
    grammar = wfst.read_grammar("g.gram", rule="s")
    assert grammar.auxiliaries and is_deterministic(grammar.fst)
    assert probabilities(grammar, "a a", "a luz") == [1 / 8 + 1 / 32, 1 / 32]
    assert [tag.tag for tag in grammar.parse("a a").tags] == ["x"]
    lang = wfst.compile_lang(wfst.read_lexicon(ROOT / "lexicons/dict"), grammar, method="direct")
    lang.write("lang")
    assert "skipped" not in command("verify lang").output.lower()


def test_verify_reads_the_rule_that_was_compiled(command):
    command(f"compile {ROOT}/lexicons/lexicon.txt {EXAMPLES}/home.gram --rule move -o lang")
    assert re.search("passed +grammar", command("verify lang").stdout)


def test_equally_likely_parses_go_to_the_first_alternative():
    assert jsgf("<s> = <t> | a; <t> = <u>; <u> = a;").parse("a").notation == '$s[$t[$u["a"]]]'


def test_garbage_is_any_words_in_a_parse_and_the_unknown_word_in_g():
    grammar = wfst.RuleGrammar.from_text(abnf("$s = $GARBAGE [please] help;"))
    assert grammar.parse("help me please help").notation == '$s["please","help"]'
    assert probabilities(grammar, "help", "oh help") == [1 / 4, 1 / 8]


def test_slots_match_phrases_and_grammars():
    grammar, digits = jsgf("<s> = call $who {who};"), jsgf("<n> = (one {1} | two {2})+;")
    slots = {"who": ["ann", "ann lee", "line $number"], "number": digits}
    assert grammar.parse("call ann lee", slots=slots).rules[1] == ("$who", 1, 3)
    parse = grammar.parse("call line two one", slots=slots)
    assert [tag[:2] for tag in parse.tags] == [("2", "n"), ("1", "n"), ("who", "s")]
    assert not grammar.parse("call $who", slots=slots) and grammar.parse("call $who")
    assert grammar.parse("call b c", slots={"who": wfst.train_word_pair([["b", "c"]])})
    with pytest.raises(wfst.InputError, match=r"no slot \$whom"):
        grammar.parse("call ann", slots={"whom": ["ann"]})


def test_parse_prints_a_line_of_json_for_each_line(command, write):
    def parsed(text, arguments):
        result = command(f"lm parse {arguments} {write(text)}")
        assert "arning" not in result.stderr
        return list(map(json.loads, result.stdout.splitlines()))

    errands = f"--slot contact={EXAMPLES}/contacts.txt {EXAMPLES}/errands.gram"
    first, second = parsed("utt1 compra pão para o meu avô\nutt2\n", errands)
    recipient = {"tag": "recipient", "rule": "errand", "start": 3, "end": 6, "text": "o meu avô"}
    assert (first["id"], first["accepted"], first["tags"][1]) == ("utt1", True, recipient)
    assert (second["id"], second["accepted"], second["rules"]) == ("utt2", False, [])
    for grammar in (EXAMPLES / "home.fsg", ROOT / "grammars/pt-commands.fst.txt"):
        lines = parsed("abre a porta\n\nnão apaga a luz\nacende a luz\n", grammar)
        assert [line["accepted"] for line in lines] == [True, False, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#JSGF V1.0;\npublic <s> = a\n<t> = b;", "line 3.*\n.*\nIs the semicolon missing"),
        ("#JSGF V1.0;\npublic <s> = a {b;", "line 2: a tag is not closed"),
        ("#JSGF V1.0;\npublic <s> = (a", "ends in mid statement"),
        ("#JSGF V1.0;\npublic <s> = /-1/ a | b;", "not a weight"),
        ("#JSGF V1.0;\npublic <s> = a <s>;", "accepts no sentence"),
        ("#JSGF V1.0;\n<s> = a;", "neither a root nor a public rule"),
        ("#JSGF V1.0;\nimport <other.*>;\npublic <s> = a;", "line 2: there is no file other.gram"),
        (b"#JSGF V1.0;\n// \xe9\npublic <s> = caf\xe9;", "line 3: byte 0xE9"),
        (abnf("$s = call $contact;"), r'line 3.*\n.*\n.*slot.*"\$contact"'),
        (abnf("$s = a<3-2>;"), "not a repeat"),
        (abnf("$s = $<https://example.invalid/a.gram>;"), "Nothing is fetched"),
        (abnf("$s = $<file://example.invalid/a.gram>;"), "Nothing is fetched"),
        (f'<!DOCTYPE grammar [<!ENTITY e "a">]>{XML}<rule id="s">&e;</rule></grammar>', "entity e"),
        (f'<!DOCTYPE grammar SYSTEM "a.dtd">{XML}<rule id="s">a &e;</rule></grammar>', "entity e"),
        (f'{XML}<rule id="s">\n<item repeats="2">a</item></rule></grammar>', "line 2.*repeats"),
        (f'{XML}<rule id="s">\n<item>a</rule></grammar>', "line 2.*not well formed"),
        ("FSG_BEGIN\nN 2\nS 0\nF 1\nT 0 2 1 a\nFSG_END", "line 5.*not one of the 2 states"),
        ("FSG_BEGIN\nN 2\nS 0\nF 1\nT 0 1 1 a\n", "ends before FSG_END"),
    ],
)
def test_faults_are_named(text, message, write):
    with pytest.raises(wfst.InputError, match=message):
        wfst.read_grammar(write(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (abnf("$s = a<1001>;"), "limit of 1,000"),
        (abnf("$s = ((a<1000>)<1000>)<1000>;"), "limit of 1,000,000 arcs"),
        (abnf("$s = " + "(" * 2000 + "a" + ")" * 2000 + ";"), "limit of 100"),
        (abnf("$s = a" + "<1>" * 2000 + ";"), "limit of 100"),
        (f'{XML}<rule id="s">' + "<item>" * 2000, "limit of 100"),
        (abnf("".join(f"$r{n} = $r{n + 1} $r{n + 1};" for n in range(99)) + "$r99 = a;"), "arcs"),
        (abnf("$s = (a<100>)<51>;"), "line 3.*limit of 5,000"),
        (abnf("$s = $t<51>; $t = a<100>;"), "limit of 5,000"),
        (abnf("$s = ([a]<100>)<20>;"), "without its epsilons"),
    ],
    ids=range(9),
)
def test_limits_are_refused(text, message):
    with pytest.raises(wfst.LimitError, match=message):
        wfst.RuleGrammar.from_text(text)


def test_nesting_up_to_the_limit_and_long_chains_of_rules_are_read():
    assert jsgf("<s> = " + "(b | c " * 99 + "a" + ")" * 99 + ";").parse("c c b")
    chain = "".join(f"<r{n}> = <r{n + 1}>;" for n in range(1500))
    assert len(jsgf(chain + "<r1500> = a;").parse("a").rules) == 1501


def test_imports_are_local_files_in_their_own_encodings(write, tmp_path):
    other = write("#JSGF V1.0 KOI8-R; grammar x.b; public <b> = да;".encode("koi8-r"), "x/b.gram")
    top = write("#JSGF V1.0; grammar x.a; import <x.b.b>; public <a> = <b> <x.b.b>;", "x/a.gram")
    assert wfst.read_grammar(top).parse("да да").notation == '$a[$<x.b.b>["да"],$<x.b.b>["да"]]'
    assert imported_files(top) == [other]
    assert wfst.RuleGrammar.from_text(top.read_text(), folder=tmp_path).vocabulary == ("да",)
    with pytest.raises(wfst.InputError, match="the folder of its imports"):
        wfst.RuleGrammar.from_text(top.read_text())


def test_a_cycle_of_null_transitions_is_summed():
    text = "FSG_BEGIN\nN 3\nS 0\nF 2\nT 0 1 1\nT 1 0 1\nT 1 2 1 a\nFSG_END"
    assert probabilities(wfst.RuleGrammar.from_text(text), "a") == [1]


POCKETSPHINX = """
import os
os.environ["JSGF_PATH"] = os.path.dirname(cases[0][0])
logmath, answer = pocketsphinx.LogMath(), []
pocketsphinx.set_loglevel("FATAL")
for path, rule, sentences in cases:
    if rule:
        grammar = pocketsphinx.Jsgf(path)
        fsg = grammar.build_fsg(grammar.get_rule(grammar.get_name() + "." + rule), logmath, 1.0)
    else:
        fsg = pocketsphinx.FsgModel.readfile(path, logmath, 1.0)
    answer.append([bool(fsg.accept(sentence)) for sentence in sentences])
"""


def near_sentences(grammar, count):
    """Return sentences of the grammar, and each with a word dropped, added and replaced."""
    rng, sentences = random.Random(0), set()
    for words in wfst.sample_sentences(grammar, count):
        at, new = rng.randint(0, len(words)), [rng.choice(grammar.vocabulary)]
        edits = ([], 0), ([], 1), (new, 0), (new, 1)
        sentences |= {" ".join(words[:at] + put + words[at + cut :]) for put, cut in edits}
    return sorted(sentences)


def test_pocketsphinx_accepts_the_same_sentences(shared):
    cases, ours = [], []
    for path in sorted((shared / "rules/jsgf").iterdir()):
        is_fsg = path.suffix == ".fsg"
        for rule in [None] if is_fsg else wfst.info(path)["root_rules"]:
            grammar = wfst.read_grammar(path, rule=rule)
            cases.append((path, rule, sentences := near_sentences(grammar, 40)))
            ours.append([grammar.parse(sentence).accepted for sentence in sentences])
            assert ours[-1] == list(grammar.score(map(str.split, sentences)) > -99)
    theirs = ask("pocketsphinx", POCKETSPHINX, cases=cases)
    for case, our, their in zip(cases, ours, theirs, strict=True):
        assert our == their, case[:2]


def test_jsgf_has_the_probabilities_of_the_fsg_that_pocketsphinx_made_of_it(shared):
    files = list((shared / "rules/jsgf").glob("test.*.fsg"))
    for path in files:
        grammar = wfst.read_grammar(path.with_name("test.gram"), rule=path.stem)
        sentences = wfst.sample_sentences(grammar, 30)
        expected = wfst.read_grammar(path).score(sentences)
        assert grammar.score(sentences) == pytest.approx(expected, abs=0.002), path
    assert len(files) == 5
