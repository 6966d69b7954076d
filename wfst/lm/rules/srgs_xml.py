"""Read the XML form of SRGS 1.0. No DTD is read, and no entity is declared or expanded."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from wfst.errors import examples, quote
from wfst.lm.rules.limits import MAX_NESTING
from wfst.lm.rules.srgs import read_reference, read_token, set_mode
from wfst.lm.rules.syntax import (
    Choice,
    Document,
    Expansion,
    Fault,
    Reference,
    Series,
    Tag,
    decoded,
    read_number,
    read_repeat,
    too_deep,
)
from wfst.progress import logger

_SRGS = "http://www.w3.org/2001/06/grammar"
_XML = "http://www.w3.org/XML/1998/namespace"
_EXPANSIONS = {"item", "one-of", "ruleref", "token", "tag"}
#: The elements and the attributes that each element may have.
_CHILDREN = {
    "": {"grammar"},
    "grammar": {"rule", "meta", "metadata", "lexicon", "tag"},
    "rule": {*_EXPANSIONS, "example"},
    "item": _EXPANSIONS,
    "one-of": {"item"},
}
_ATTRIBUTES = {
    "rule": {"id", "scope"},
    "item": {"repeat", "repeat-prob", "weight"},
    "one-of": set(),
    "ruleref": {"uri", "special", "type"},
}
_TOKEN = re.compile(r'"([^"]*)"|[^ \t\r\n"]+|"')


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    line: int
    #: Its expansions so far, each with its weight.
    parts: list[tuple[float, Expansion]] = field(default_factory=list)
    #: The text since its last child, and the line on which that starts.
    text: list[str] = field(default_factory=list)
    text_line: int = 0


def read_srgs_xml(document: Document) -> None:
    """Fill a document from its text."""
    _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document, self._open = document, [_Element("", {}, 1)]
        self._skipped_depth = 0
        self._foreign: dict[str, None] = {}
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def read(self) -> None:
        text = decoded(self._document.text, 1)
        # Blank lines before the XML declaration are a common slip. They go behind it.
        text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            problem = f"the XML is not well formed: {expat.ErrorString(error.code)}"
            remedy = "Close each element, quote each attribute, and write & as &amp; and < as &lt;."
            raise Fault(error.lineno, problem, remedy) from None
        if self._foreign:
            logger.warning(
                "%s: these elements are not SRGS's, and were left out with all that is in them: %s",
                self._document.name,
                examples(list(self._foreign)),
            )

    def _refuse_entity(self, name: str, *_: object) -> None:
        remedy = "Write its text in place, or a number such as &#233; for a character."
        problem = f"the entity {quote(name)} is not expanded: only XML's own five are"
        raise Fault(self._parser.CurrentLineNumber, problem, remedy)

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        if self._skipped_depth:
            self._skipped_depth += 1
            return
        namespace, _, name = qualified.rpartition(" ")
        line, parent = self._parser.CurrentLineNumber, self._open[-1]
        if not parent.name:
            self._declare(namespace, attributes, line)
        self._take_text(parent)
        if namespace and namespace != _SRGS:
            self._skipped_depth = 1
            if parent.name != "grammar":
                self._foreign[name] = None
            return
        if name not in (allowed := _CHILDREN.get(parent.name, set())):
            remedy = f"It may have: {', '.join(sorted(allowed))}." if allowed else "Remove it."
            raise Fault(line, f"<{parent.name}> cannot have <{quote(name)}> in it", remedy)
        if name in _ATTRIBUTES:
            _check_attributes(name, attributes, line)
        if name == "meta" and attributes.get("name") == "base" and not self._document.base:
            self._document.base = attributes.get("content", "").strip()
        if name in ("meta", "metadata", "lexicon", "example"):
            self._skipped_depth = 1
        elif len(self._open) > MAX_NESTING + 2:  # The document, the grammar and the rule are three.
            raise too_deep(line)
        else:
            self._open.append(_Element(name, attributes, line))

    def _declare(self, namespace: str, attributes: dict[str, str], line: int) -> None:
        document = self._document
        set_mode(document, attributes.get("mode", "voice"), line)
        needs = {
            f'xmlns="{_SRGS}"': namespace == _SRGS,
            'version="1.0"': attributes.get("version") == "1.0",
            'xml:lang="en-US", or its own language': document.is_dtmf
            or f"{_XML} lang" in attributes,
        }
        if lacking := [text for text, is_met in needs.items() if not is_met]:
            remedy = f"Give it {' and '.join(lacking)}."
            raise Fault(line, "<grammar> lacks an attribute that SRGS requires", remedy)
        document.base = attributes.get(f"{_XML} base", "").strip()
        if "root" in attributes:
            document.root = attributes["root"]
            document.refer(Reference(document.root, line))

    def _characters(self, text: str) -> None:
        if not self._skipped_depth:
            element = self._open[-1]
            if not element.text:
                element.text_line = self._parser.CurrentLineNumber
            element.text.append(text)

    def _take_text(self, element: _Element) -> None:
        """Make tokens of the text that has been gathered."""
        text, line, counted_to = "".join(element.text), element.text_line, 0
        element.text.clear()
        for found in _TOKEN.finditer(text):
            line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
            if element.name not in ("rule", "item"):
                remedy = "Put words in an <item> or a <rule>."
                raise Fault(line, f"<{element.name}> cannot have text in it", remedy)
            if found[0] == '"':
                raise Fault(line, "a quoted token is not closed", "Close it.")
            token = read_token(self._document, found[0] if found[1] is None else found[1], line)
            element.parts.append((1.0, token))

    def _end(self, _: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
            return
        element = self._open.pop()
        if element.name not in ("token", "tag"):
            self._take_text(element)
        if element.name == "rule":
            self._define(element)
        elif element.name != "grammar":
            weight = element.attributes.get("weight", "1") if element.name == "item" else "1"
            part = read_number(weight, element.line), self._expansion(element)
            self._open[-1].parts.append(part)

    def _define(self, rule: _Element) -> None:
        name, scope = rule.attributes.get("id"), rule.attributes.get("scope", "private")
        if not name or scope not in ("public", "private"):
            remedy = 'Write <rule id="name">, with scope="public" or scope="private" if any.'
            raise Fault(rule.line, "the rule has no id, or a wrong scope", remedy)
        if not rule.parts:
            raise Fault(rule.line, "the rule is empty", "Write <item/> if it is to match no words.")
        body = Series(part for _, part in rule.parts)
        self._document.define(name, body, scope == "public", rule.line)

    def _expansion(self, element: _Element) -> Expansion:
        attributes, line = element.attributes, element.line
        if element.name == "token":
            return read_token(self._document, "".join(element.text), line)
        if element.name == "tag":
            return Tag("".join(element.text), line)
        if element.name == "ruleref":
            return self._reference(attributes, line)
        if element.name == "one-of":
            if not element.parts:
                raise Fault(line, "<one-of> is empty", "Give it an <item>.")
            return Choice(element.parts, line)
        item = Series(part for _, part in element.parts)
        if "repeat" not in attributes:
            return item
        return read_repeat(item, attributes["repeat"], attributes.get("repeat-prob"), line)

    def _reference(self, attributes: dict[str, str], line: int) -> Expansion:
        if "uri" in attributes and "special" not in attributes:
            return read_reference(self._document, attributes["uri"], attributes.get("type"), line)
        special = self._document.special(attributes.get("special", ""))
        if special and "uri" not in attributes:
            return special
        remedy = 'Give it either uri="#name", or special="NULL", "VOID" or "GARBAGE".'
        raise Fault(line, "<ruleref> does not name one rule", remedy)


def _check_attributes(name: str, attributes: dict[str, str], line: int) -> None:
    """Refuse a misspelled attribute, which would change the grammar. Other namespaces' may stay."""
    known = _ATTRIBUTES[name]
    if unknown := [key for key in attributes if " " not in key and key not in known]:
        remedy = f"It may have: {', '.join(sorted(known))}." if known else "Remove it."
        raise Fault(line, f"<{name}> has no attribute {quote(unknown[0])}", remedy)
