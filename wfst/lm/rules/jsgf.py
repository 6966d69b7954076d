"""Read the JSpeech Grammar Format 1.0. As in hand-written files, the header may be missing."""

import re

from wfst.errors import quote
from wfst.lm.rules.notation import Builder
from wfst.lm.rules.syntax import (
    Choice,
    Document,
    Expansion,
    Fault,
    Reference,
    Repeat,
    Series,
    Tag,
    Token,
)

_SYNTAX = r"""
start: header? name? (imported | definition)*
header: HEADER
name: "grammar" NAME ";"
imported: "import" RULE ";"
definition: [PUBLIC] RULE "=" alternatives ";"

?item: repeatable | item TAG -> tagged
?repeatable: WORD -> word
    | QUOTED -> quoted
    | RULE -> reference
    | OPEN alternatives ")" -> group
    | OPEN_OPTIONAL alternatives "]" -> optional
    | repeatable REPEAT -> repeat

HEADER: /#JSGF[^;\n]*;/i
PUBLIC: "public"
NAME.-1: /[^\s;<>=\/]+/
RULE: /<[^<>\n;]+>/
WORD: /[^ \t\n\f\v;=|*+<>()\[\]{}"\/]+/
QUOTED: /"(?:[^"\\\n]|\\.)*+"/
TAG: /\{(?:[^}\\]|\\[\s\S])*+\}/
REPEAT: "*" | "+"
"""


def read_jsgf(document: Document) -> None:
    """Fill a document from its text."""
    _Jsgf(document).read(document.text)


class _Jsgf(Builder):
    syntax = _SYNTAX
    advice = (
        "A JSGF file is `#JSGF V1.0;`, `grammar NAME;` and rules such as `public <a> = b | c;`. "
        "Put a token in double quotes if it has any of ; = | * + < > ( ) [ ] { } /"
    )

    def header(self, line: int, text: str) -> None:
        version = text[len("#JSGF") : -1].split()[:1]
        if version and version[0].lower().removeprefix("v") not in ("1", "1.0"):
            problem = f"JSGF has no version {quote(version[0])}"
            raise Fault(line, problem, "Start the file with `#JSGF V1.0;`.")

    def name(self, _: int, name: str) -> None:
        self.document.grammar_name = str(name)

    def imported(self, line: int, name: str) -> None:
        self.document.imports.append(Reference(name[1:-1].strip(), line))

    def definition(self, line: int, public: str | None, name: str, body: Expansion) -> None:
        self.document.define(name[1:-1].strip(), body, bool(public), line)

    def word(self, line: int, text: str) -> Expansion:
        return Token(text, line)

    def quoted(self, line: int, text: str) -> Expansion:
        return Token(re.sub(r'\\(["\\])', r"\1", text[1:-1]), line)

    def reference(self, line: int, text: str) -> Expansion:
        name = text[1:-1].strip()
        return self.document.special(name) or self.document.refer(Reference(name, line))

    def optional(self, line: int, _: str, inner: Expansion) -> Expansion:
        """Leaving it out is one more alternative, of weight 1, as in pocketsphinx."""
        options = inner.options if isinstance(inner, Choice) else [(1.0, inner)]
        return Choice([*options, (1.0, Series())], line)

    def repeat(self, line: int, item: Expansion, operator: str) -> Expansion:
        return Repeat(item, int(operator == "+"), None, line)

    def tagged(self, line: int, item: Expansion, text: str) -> Expansion:
        return Tag(re.sub(r"\\([{}\\])", r"\1", text[1:-1]), line, item)
