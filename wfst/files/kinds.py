"""Tell from a file's first bytes what it seems to be, so that errors can say so."""

import re
from collections.abc import Iterable
from enum import Enum


class Kind(Enum):
    """A kind of content. Its value completes the sentence "it seems to be ..."."""

    EMPTY = "empty"
    ARPA = "an ARPA language model"
    NGRAM = "a binary n-gram model of wfst's"
    IARPA = "an IRSTLM intermediate model (convert it with `compile-lm --text=yes`)"
    KENLM = "a KenLM binary model (use the ARPA file that it was built from)"
    SPHINX = "a Sphinx binary model (convert it to ARPA with sphinx_lm_convert)"
    BINARY_LM = "an SRILM or IRSTLM binary model (export it as ARPA)"
    FST = "an OpenFst binary file"
    KALDI_MODEL = "a Kaldi model"
    KALDI_TREE = "a Kaldi tree"
    KALDI_NETWORK = "a neural network with no transition model, such as Kaldi's final.raw"
    FST_TEXT = "an FST in OpenFst's text format"
    SYMBOLS = "a symbol table"
    CONLLU = "a CoNLL-U corpus"
    MARKUP = "HTML or XML, perhaps a failed download"
    WORD_PAIR = "a word-pair grammar"
    JSGF = "a JSGF grammar"
    ABNF = "an SRGS grammar in ABNF"
    SRGS_XML = "an SRGS grammar in XML"
    FSG = "a Sphinx finite-state grammar"
    JSON = "JSON"
    LFS_POINTER = "a Git LFS pointer (run `git lfs pull`)"
    ARCHIVE = "an archive or a spreadsheet (unpack it, or save the sheet as CSV)"
    ZSTANDARD = "compressed with Zstandard (pipe it through `zstd -dc`)"
    BINARY = "binary data"
    TEXT = "a lexicon or plain text"


_SIGNATURES = [
    (Kind.NGRAM, rb'\{"format": "wfst-ngram"'),
    (Kind.FST, rb"\xd6\xfd\xb2\x7e"),
    (Kind.KALDI_MODEL, rb"(\0B|\s*)<TransitionModel>\s"),
    (Kind.KALDI_TREE, rb"(\0B|\s*)ContextDependency\s"),
    (Kind.KALDI_NETWORK, rb"(\0B|\s*)<Nnet3?>\s"),
    (Kind.KENLM, rb"mmap lm http"),
    (Kind.SPHINX, rb"Trie Language Model|.{4}Darpa Trigram LM"),
    (Kind.BINARY_LM, rb"SRILM_BINARY|Q?blmt[IR]? \d"),
    (Kind.ARCHIVE, rb"PK\x03\x04|\xd0\xcf\x11\xe0|.{257}ustar[ \0]"),
    (Kind.ZSTANDARD, rb"\x28\xb5\x2f\xfd"),
]
_RULE_KINDS = (Kind.JSGF, Kind.ABNF, Kind.SRGS_XML, Kind.FSG)
_COMMENTS = r"(?:\s|//[^\n]*|/\*[\s\S]*?\*/)*+"
_XML_PROLOGUE = r"(?s:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*+"
#: A line that shows rules whose header is missing. Only a file that should be a grammar is asked.
_RULE_LINES = [
    (Kind.JSGF, r"grammar[ \t]+[\w.-]+;|(public[ \t]+)?<[^<>\s]+>\s*=[^;=]*;"),
    (Kind.ABNF, r"((public|private)[ \t]+)?\$[^\W\d][\w.-]*\s*=[^;=]*;"),
    (Kind.SRGS_XML, r"<(\w+:)?grammar\s+[\w:]+\s*=|<rule\s+id\s*="),
    (Kind.FSG, r"FSG_BEGIN\b"),
]
_OPENINGS = [
    (Kind.EMPTY, r"\s*\Z"),
    (Kind.KALDI_MODEL, r"\s*<TransitionModel>\s"),
    (Kind.KALDI_TREE, r"\s*ContextDependency\s"),
    (Kind.IARPA, r"\s*[iq]ARPA\s"),
    (Kind.CONLLU, r"\s*#[ \t]*global\.columns[ \t]*="),
    (Kind.LFS_POINTER, r"version https://git-lfs"),
    (Kind.JSGF, _COMMENTS + r"(?i:#JSGF)\b"),
    (Kind.ABNF, _COMMENTS + r"(?i:#ABNF)\b"),
    (Kind.SRGS_XML, _XML_PROLOGUE + r"<(\w+:)?grammar(\s+[\w:]+\s*=|>\s*<)"),
    (Kind.FSG, r"(?:\s|#[^\n]*)*+FSG_BEGIN\b"),
    (Kind.MARKUP, r"(?i)\s*<(!doctype|\?xml|html)\b"),
    (Kind.WORD_PAIR, r'(?s)\s*\{.*?"format"\s*:\s*"wfst-word-pair"'),
    (Kind.JSON, r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:'),
    (Kind.SYMBOLS, r"\s*<eps>[ \t]+0\s"),
]
_FST_LINE = re.compile(r"\d+([ \t]+\S+)?|\d+[ \t]+\d+([ \t]+\S+){1,3}")
_CONLLU_LINE = re.compile(r"^\d+(-\d+)?(\t[^\t\n]+){9}\t*$", re.M)


def binary_kind(head: bytes) -> Kind | None:
    """Return the binary format whose signature opens `head`, if any does."""
    return next((kind for kind, signature in _SIGNATURES if re.match(signature, head, re.S)), None)


def text_kind(head: str) -> Kind:
    """Return the kind of a text that opens with `head`, whose line ends are line feeds."""
    if "\0" in head and re.search("[\0-\x08]", head[:64]):  # A later NUL gets its line named.
        return Kind.BINARY
    for kind, opening in _OPENINGS:
        if re.match(opening, head):
            return kind
    if re.search(r"^[ \t]*\\(data\\|1-grams:)[ \t]*$", head, re.M | re.I):
        return Kind.ARPA
    if _CONLLU_LINE.search(head):
        return Kind.CONLLU
    return Kind.FST_TEXT if mostly_fst_lines(head.split("\n")[:-1]) else Kind.TEXT


def rule_kind(kind: Kind, head: str) -> Kind | None:
    """Return the format of a file of this `kind`, if it has rules, with or without a header."""
    if kind is not Kind.TEXT:
        return kind if kind in _RULE_KINDS else None
    return next((k for k, line in _RULE_LINES if re.search(rf"^[ \t]*+({line})", head, re.M)), None)


def mostly_fst_lines(lines: Iterable[str]) -> bool:
    stripped = [text for line in lines if (text := line.strip(" \t"))]
    return 2 * sum(bool(_FST_LINE.fullmatch(line)) for line in stripped) > len(stripped)
