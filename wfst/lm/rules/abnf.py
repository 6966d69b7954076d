"""Read the ABNF form of SRGS 1.0."""

import re

from wfst.lm.rules.notation import Builder
from wfst.lm.rules.srgs import read_reference, read_token, set_mode
from wfst.lm.rules.syntax import Document, Expansion, Fault, Reference, Repeat, Tag, read_repeat

_HEADER = re.compile(r"\s*#ABNF[ \t]+1\.0([ \t]+[\w.:-]+)?[ \t]*;[ \t]*$", re.M)
_SYNTAX = r"""
start: _declaration* definition*
_declaration: setting | meta | ignored
!setting: ("language" | "mode") NAME ";" | "root" RULE ";" | ("tag-format" | "base") ANGLED ";"
meta: "meta" STRING "is" STRING ";"
ignored: "http-equiv" STRING "is" STRING ";" | "lexicon" ANGLED MEDIA_TYPE? ";" | TAG ";"
definition: [SCOPE] RULE "=" alternatives ";"

?item: WORD -> word
    | QUOTED -> quoted
    | RULE -> reference
    | ADDRESS [MEDIA_TYPE] -> external
    | TAG -> tag
    | OPEN [alternatives] ")" -> group
    | OPEN_OPTIONAL [alternatives] "]" -> optional
    | item ANGLED -> repeat
    | item LANGUAGE -> in_language

SCOPE: "public" | "private"
NAME.-1: /[\w-]+/
STRING.-1: /"[^"]*"|'[^']*'/
RULE: /\$[^\s;=|*+?<>()\[\]{}"\/!$]+/
ADDRESS: /\$<[^<>\n]*>/
MEDIA_TYPE.2: /~<[^<>\n]*>/
ANGLED: /<[^<>\n]*>/
LANGUAGE: /![A-Za-z][A-Za-z0-9-]*/
WORD: /[^ \t\n\f\v;=|*+?<>()\[\]{}"\/!$]+/
QUOTED: /"[^"]*"/
TAG: /\{!\{[\s\S]*?\}!\}|\{(?!!\{)[^}]*\}/
"""


def read_abnf(document: Document) -> None:
    """Fill a document from its text."""
    if not (header := _HEADER.match(document.text)):
        remedy = "Start the file with `#ABNF 1.0;` or `#ABNF 1.0 UTF-8;`, on a line of its own."
        raise Fault(1, "the header of an ABNF grammar is missing or wrong", remedy)
    builder = _Abnf(document)
    builder.read("\n" * header[0].count("\n") + document.text[header.end() :])
    if not document.is_dtmf and "language" not in builder.declared:
        remedy = "Add a line such as `language en-US;` after the header."
        raise Fault(1, "a voice grammar must declare its language", remedy)


class _Abnf(Builder):
    syntax = _SYNTAX
    advice = (
        "Declarations such as `root $a;` come first, then rules such as `$a = b | c;`. Write "
        "<0->, <1-> and <0-1> for *, + and ?, and put a token that has a symbol in double quotes."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.declared: set[str] = set()

    def setting(self, line: int, keyword: str, value: str, _: str) -> None:
        if keyword in self.declared:
            raise Fault(line, f"{keyword} is declared twice", "Remove one.")
        self.declared.add(str(keyword))
        if keyword == "mode":
            set_mode(self.document, value, line)
        elif keyword == "root":
            self.document.root = value[1:]
            self.document.refer(Reference(value[1:], line))
        elif keyword == "base":
            self.document.base = value[1:-1].strip()

    def meta(self, _: int, name: str, content: str) -> None:
        if name[1:-1] == "base" and "base" not in self.declared:
            self.document.base = content[1:-1].strip()

    def ignored(self, *_: object) -> None:
        pass

    def definition(self, line: int, scope: str | None, name: str, body: Expansion) -> None:
        self.document.define(name[1:], body, scope == "public", line)

    def word(self, line: int, text: str) -> Expansion:
        return read_token(self.document, text, line)

    def quoted(self, line: int, text: str) -> Expansion:
        return read_token(self.document, text[1:-1], line)

    def reference(self, line: int, text: str) -> Expansion:
        return self.document.special(text[1:]) or self.document.refer(Reference(text[1:], line))

    def external(self, line: int, address: str, media_type: str | None) -> Expansion:
        return read_reference(self.document, address[2:-1], media_type and media_type[2:-1], line)

    def tag(self, line: int, text: str) -> Expansion:
        return Tag(text[3:-3] if text.startswith("{!{") else text[1:-1], line)

    def optional(self, line: int, bracket: str, inner: Expansion | None) -> Expansion:
        return Repeat(self.group(line, bracket, inner), 0, 1, line)

    def repeat(self, line: int, item: Expansion, text: str) -> Expansion:
        counts, slash, probability = text[1:-1].strip().partition("/")
        return read_repeat(item, counts, probability.removesuffix("/") if slash else None, line)

    def in_language(self, _: int, item: Expansion, __: str) -> Expansion:
        return item
