"""What JSGF and ABNF have in common: alternatives, weights, groups, comments, and Lark to parse."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from wfst.errors import quote
from wfst.lm.rules.limits import MAX_NESTING
from wfst.lm.rules.syntax import Choice, Document, Expansion, Fault, Series, read_number, too_deep

if TYPE_CHECKING:
    import lark

_SHARED = r"""
alternatives: alternative ("|" alternative)*
alternative: [WEIGHT] item+

OPEN: "("
OPEN_OPTIONAL: "["
WEIGHT: /\/(?![\/*])[^\/\n;|]*\//
%ignore /[ \t\n\f\v]+/
%ignore /\/\/[^\n]*/
%ignore /\/\*[\s\S]*?\*\//
"""
_UNCLOSED = {"/*": "comment", '"': "quoted token", "{": "tag"}


class Builder:
    """Fills a document from a parse tree. A method is named after the syntax rule that it takes."""

    syntax: str  #: In Lark's notation.
    advice: str  #: What to check after a syntax error.

    def __init__(self, document: Document) -> None:
        self.document = document

    def read(self, text: str) -> None:
        for statement in _parse(self.syntax, text, self.advice).children:
            self._build(statement, 0, 1)

    def _build(self, node: Any, nesting: int, line: int) -> Any:
        """Call a node's method with what its children give, and the line of the nearest token."""
        if not hasattr(node, "children"):
            return node
        line = next((child.line for child in node.children if isinstance(child, str)), line)  # type: ignore[attr-defined]
        nesting += node.data not in ("alternatives", "alternative") and any(_subtrees(node))
        if nesting > MAX_NESTING + 1:  # The definition itself is one.
            raise too_deep(line)
        parts = []
        for child in node.children:  # A comprehension would take one more frame for each level.
            parts.append(self._build(child, nesting, line))
        return getattr(self, node.data)(line, *parts)

    def alternative(self, _: int, weight: Any, *items: Expansion) -> tuple[float, Expansion]:
        return read_number(weight[1:-1], weight.line) if weight else 1.0, Series(items)

    def alternatives(self, line: int, *options: tuple[float, Expansion]) -> Expansion:
        return options[0][1] if len(options) == 1 and options[0][0] == 1 else Choice(options, line)

    def group(self, _: int, __: str, inner: Expansion | None) -> Expansion:
        return inner or Series()


def _subtrees(node: Any) -> Iterator[bool]:
    return (hasattr(child, "children") for child in node.children)


@functools.cache
def _parser(syntax: str) -> "lark.Lark":
    import lark

    return lark.Lark(syntax + _SHARED, parser="lalr")


def _parse(syntax: str, text: str, advice: str) -> Any:
    import lark

    try:
        return _parser(syntax).parse(text)
    except lark.UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            remedy = "End each statement with a semicolon, and close each bracket."
            raise Fault(max(error.line, 1), "the file ends in mid statement", remedy) from None
        rest = text[error.pos_in_stream :]
        unclosed = [what for opening, what in _UNCLOSED.items() if rest.startswith(opening)]
        if unclosed and getattr(token, "type", "") not in ("TAG", "QUOTED"):
            raise Fault(error.line, f"a {unclosed[0]} is not closed", "Close it.") from None
        found = quote(rest[: len(token) if token else 1].split("\n")[0])
        if found == "=":
            advice = "Is the semicolon missing at the end of the rule before?"
        elif found in (";", "|", ")", "]"):
            advice = "Check that the brackets match, and that no rule or alternative is empty."
        problem = f'"{found}" is not expected here, at column {error.column}'
        raise Fault(error.line, problem, advice) from None
