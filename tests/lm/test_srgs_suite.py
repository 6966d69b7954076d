"""The W3C's SRGS 1.0 test suite. Each file has its own sentences, and their parses, as metadata."""

import html
import re
import shutil

import wfst

#: The cases that cannot pass, and what they give.
EXCEPTIONS = {
    # They refer to grammars at www.example.com.
    ("lang-ruleref.gram", "1"): "REJECT",
    ("lang-ruleref.grxml", "1"): "REJECT",
    # It needs an element of another namespace to be understood, and says that it may be rejected.
    ("conformance-5.grxml", "1"): "REJECT",
    # The suite expects "multiple" twice in the parse of a sentence that has it once.
    ("repeat-abnf-symbols.gram", "3"): '$main["but",$goodrule["multiple"]]',
}
METADATA = re.compile(
    r"""["'](in|out)\.(\d+)["']\s+(?:is\s+|content\s*=\s*)(?:"([^"]*)"|'([^']*)')"""
)


def cases_of(path):
    data = path.read_bytes()
    encoding = "utf-16" if b"\0" in data else "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    found = {(side, n): one or other for side, n, one, other in METADATA.findall(text)}
    if path.suffix == ".grxml":
        found = {key: html.unescape(value) for key, value in found.items()}
    # These ask in their metadata for a second rule to be active.
    rule = ["main", "parallel"] if "activated in parallel" in text else None
    return rule, [(n, found["in", n], found["out", n]) for side, n in found if side == "in"]


def test_every_case_has_the_suites_parse(shared, tmp_path):
    folder = shutil.copytree(
        shared / "rules/srgs", tmp_path / "srgs", copy_function=shutil.copyfile
    )
    folder.chmod(0o700)
    (folder / "test").mkdir()  # The tests of `base` want these two there, and only there.
    for name in ("test.gram", "test.grxml"):
        (folder / name).rename(folder / "test" / name)
    failures, count = {}, 0
    for path in sorted(folder.rglob("*.gr*")):
        rule, cases = cases_of(path)
        try:
            grammar = wfst.read_grammar(path, rule=rule)
        except wfst.InputError:
            grammar = None
        for number, sentence, expected in cases:
            count += 1
            found = grammar.parse(sentence).notation if grammar else "REJECT"
            if found != expected:
                failures[path.name, number] = found
            if grammar and "<unk>" not in grammar.vocabulary:
                assert (grammar.score([sentence.split()])[0] > -99) == (found != "REJECT"), path
    assert failures == EXCEPTIONS
    assert count == 325
