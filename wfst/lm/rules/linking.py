"""Find the rule that each reference means, reading the local files that it takes."""

import difflib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from wfst.errors import InputError, LimitError, examples, quote
from wfst.files.kinds import Kind
from wfst.files.reading import Origin, Source
from wfst.lm.rules.documents import load_document
from wfst.lm.rules.limits import MAX_FILES
from wfst.lm.rules.syntax import Document, Fault, Reference, Rule

_MEDIA_TYPES = {Kind.ABNF: "application/srgs", Kind.SRGS_XML: "application/srgs+xml"}
_JSGF_SUFFIXES = (".gram", ".jsgf", ".jsg")
_ABSOLUTE = re.compile(r"[A-Za-z][\w+.-]+:|[/\\]")
_LOCAL_SCHEME = re.compile(r"(?i)\Afile:(//(localhost)?(?=/))?")
_REMOTE = re.compile(r"[A-Za-z][\w+.-]+:|[/\\]{2}")


class Linker:
    """Links a document and all that it imports. `origins` gains each file that is read."""

    def __init__(self, top: Document, origins: list[Origin], encoding: str | None) -> None:
        self.origins, self._top, self._encoding = origins, top, encoding
        self._by_path = {origin.path: top for origin in origins}
        self._documents = [top]

    def link(self) -> None:
        for document in self._documents:  # It grows meanwhile.
            try:
                if document.kind is Kind.JSGF:
                    self._link_jsgf(document)
                else:
                    for reference in document.references:
                        self._link_srgs(document, reference)
            except Fault as fault:
                raise document.error(fault) from None

    def _open(self, document: Document, paths: Sequence[str], line: int) -> Document:
        """Return the first of `paths` that is a regular file, beside `document` or the top one."""
        if document.folder is None:
            remedy = "Give RuleGrammar.from_text the folder of its imports."
            raise Fault(line, "text in memory cannot refer to a file", remedy)
        folders = [document.folder]
        if document.kind is Kind.JSGF:  # A package's folders start above its grammars.
            package = document.folder.parents[: document.grammar_name.count(".")]
            folders += [*package[-1:], self._top.folder or document.folder]
        places = (folder / path for folder in folders for path in paths)
        if not (file := next(filter(os.path.isfile, places), None)):
            remedy = "Put it there, or correct the name."
            raise Fault(line, f"there is no file {quote(paths[0])} in {document.folder}", remedy)
        if (key := str(file.resolve())) not in self._by_path:
            if len(self._documents) >= MAX_FILES:
                problem = f"the grammar has more files than the limit of {MAX_FILES:,}"
                raise Fault(line, problem, "Join some of them.", LimitError)
            with Source(file, self._encoding) as source:
                self._by_path[key], origin = load_document(source, self._encoding)
            self._documents.append(self._by_path[key])
            self.origins.append(origin)
        return self._by_path[key]

    def _link_srgs(self, document: Document, reference: Reference) -> None:
        name, line = reference.name, reference.line
        if reference.uri is None:
            reference.rule, reference.label = _rule(document, name or "", line), f"${name}"
            return
        address = reference.uri
        if not _ABSOLUTE.match(address):
            address = document.base[: document.base.rfind("/") + 1] + address
        if _REMOTE.match(path := unquote(_LOCAL_SCHEME.sub("", address))):
            remedy = "Nothing is fetched, and no grammar is built in. Refer to a local file."
            raise Fault(line, f"{quote(address)} is not a local file", remedy)
        other = self._open(document, [path], line)
        _check_fit(document, other, reference)
        if name is None and other.root is None:
            remedy = f"Name one of its public rules, as in {quote(reference.uri)}#name."
            raise Fault(line, f"{other.name} declares no root rule", remedy)
        reference.rule = (
            _public(other, name, line) if name else _rule(other, other.root or "", line)
        )
        reference.label = f"$<{address}#{name}>" if name else f"$<{address}>"

    def _jsgf_grammar(self, document: Document, name: str, line: int) -> Document:
        if name in (document.grammar_name, document.grammar_name.rpartition(".")[2]):
            return document
        if not re.fullmatch(r"[^./\\:]+(\.[^./\\:]+)*", name):
            remedy = "Write <grammar.rule> or <grammar.*>, for a local file grammar.gram."
            raise Fault(line, "this does not name a grammar and a rule", remedy)
        stems = (name.replace(".", "/"), name, name.rpartition(".")[2])
        other = self._open(document, [s + suffix for s in stems for suffix in _JSGF_SUFFIXES], line)
        if other.kind is not Kind.JSGF:
            raise Fault(line, f"{other.name} is {other.kind.value}", "JSGF imports only JSGF.")
        return other

    def _link_jsgf(self, document: Document) -> None:
        imported: dict[str, dict[Rule, None]] = {}
        for declaration in document.imports:
            grammar, _, name = (declaration.name or "").rpartition(".")
            other = self._jsgf_grammar(document, grammar, declaration.line)
            public = [rule for rule in other.rules.values() if rule.is_public]
            for rule in public if name == "*" else [_public(other, name, declaration.line)]:
                for prefix in ("", f"{grammar}.", f"{grammar.rpartition('.')[2]}."):
                    imported.setdefault(prefix + rule.name, {})[rule] = None
        for reference in document.references:
            name, line = reference.name or "", reference.line
            grammar, _, simple = name.rpartition(".")
            if name in document.rules or not (name in imported or grammar):
                reference.rule = _rule(document, name, line)
            elif name in imported:
                reference.rule, *others = imported[name]
                if others:
                    problem = f"{document.written(name)} is imported from several grammars"
                    raise Fault(line, problem, "Write its grammar's full name before it.")
            else:  # A fully qualified name needs no import.
                other = self._jsgf_grammar(document, grammar, line)
                reference.rule = (_rule if other is document else _public)(other, simple, line)
            owner, simple = reference.rule.document, reference.rule.name
            full = f"{owner.grammar_name or Path(owner.name).stem}.{simple}"
            reference.label = f"${simple}" if owner is document else f"$<{full}>"


def _check_fit(document: Document, other: Document, reference: Reference) -> None:
    if other.kind not in _MEDIA_TYPES:
        raise Fault(reference.line, f"{other.name} is {other.kind.value}", "Convert it to SRGS.")
    if (reference.media_type or "").split(";")[0].strip() not in ("", _MEDIA_TYPES[other.kind]):
        remedy = f"Give its type as {_MEDIA_TYPES[other.kind]}, or give none."
        raise Fault(reference.line, f"{other.name} is {other.kind.value}", remedy)
    if other.is_dtmf != document.is_dtmf:
        remedy = "A grammar and all that it refers to are either voice or dtmf."
        raise Fault(reference.line, f"{other.name} has another mode", remedy)


def _rule(document: Document, name: str, line: int) -> Rule:
    if name in document.rules:
        return document.rules[name]
    close = difflib.get_close_matches(name[:100], document.rules, 1)
    slot = {Kind.JSGF: "${}", Kind.ABNF: '"${}"'}.get(document.kind, "<token>${}</token>")
    raise Fault(
        line,
        f"{Path(document.name).name} has no rule {document.written(name)}",
        (f"Is it {document.rules[close[0]]}? If not, define it. " if close else "Define it. ")
        + f"For a slot that is filled later, write the word {slot.format(quote(name))} instead.",
    )


def _public(document: Document, name: str, line: int) -> Rule:
    rule = _rule(document, name, line)
    if not rule.is_public:
        raise Fault(line, f"{rule} is private to {document.name}", "Declare it public there.")
    return rule


def active_rules(document: Document, wanted: str | Sequence[str] | None) -> list[Rule]:
    """Return the rules that a sentence may match: those wanted, or the root, or all public ones."""
    public = [rule for rule in document.rules.values() if rule.is_public]
    if not document.rules:
        raise InputError(f"{document.name}: the grammar has no rules.")
    if not wanted:
        if not (rules := [document.rules[document.root]] if document.root else public):
            raise InputError(
                f"{document.name}: the grammar has neither a root nor a public rule.\n"
                "Declare one, or choose a rule with `rule`."
            )
        return rules
    rules = []
    for given in [wanted] if isinstance(wanted, str) else wanted:
        name = given if given in document.rules else given.strip("<>").removeprefix("$")
        name = name if name in document.rules else name.removeprefix(f"{document.grammar_name}.")
        if name not in document.rules:
            names = list(dict.fromkeys([*(rule.name for rule in public), *document.rules]))
            raise InputError(
                f"{document.name} has no rule {document.written(name)}.\n"
                f"Choose `rule` among: {examples(names, most=20)}"
            )
        rules.append(document.rules[name])
    return list(dict.fromkeys(rules))
