"""Reading the grammar beside the lexicon changes the speed, and nothing else."""

import threading
from concurrent.futures import Future

import pytest

import wfst
from tests.support import DEMO
from wfst.graph import compiler
from wfst.graph.lang import grammars


def files(lang, folder):
    lang.write(folder)
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def lexicon():
    return wfst.read_lexicon(DEMO / "lexicon.txt")


@pytest.fixture
def threads(monkeypatch):
    """Take every file as large, and list the threads that read one."""
    readers, read = [], grammars.read_grammar

    def noted(*arguments, **options):
        readers.append(threading.current_thread())
        return read(*arguments, **options)

    monkeypatch.setattr(grammars, "_LARGE_BYTES", 0)
    monkeypatch.setattr(grammars, "read_grammar", noted)
    return readers


def test_another_thread_gives_the_same_bytes(lexicon, demo_lang, threads, tmp_path):
    lang = wfst.compile_lang(lexicon, wfst.read_grammar_in_background(DEMO / "grammar.arpa"))
    assert files(lang, tmp_path / "a") == files(demo_lang, tmp_path / "b")
    assert threads and threading.current_thread() not in threads


@pytest.mark.parametrize("acceptor", [None, "0 1 o o\n1 2 #slot <eps>\n2 3 rapaz rapaz\n3\n"])
def test_the_lexicon_is_labelled_before_the_grammar_comes(
    lexicon, acceptor, write, monkeypatch, tmp_path
):
    """The second grammar has a disambiguation symbol of its own, which L must then be given."""
    grammar = wfst.read_grammar(write(acceptor) if acceptor else DEMO / "grammar.arpa")
    expected, coming, sort = wfst.compile_lang(lexicon, grammar), Future(), compiler.sorted_entries

    def sort_and_deliver(labelled):
        if not coming.done():
            coming.set_result(grammar)
        return sort(labelled)

    monkeypatch.setattr(compiler, "sorted_entries", sort_and_deliver)
    lang = wfst.compile_lang(lexicon, coming)
    assert files(lang, tmp_path / "a") == files(expected, tmp_path / "b")


def test_a_fault_in_the_grammar_is_raised_by_the_compiler(lexicon, threads, write):
    grammar = wfst.read_grammar_in_background(write((DEMO / "grammar.arpa").read_text()[:900]))
    with pytest.raises(wfst.InputError, match="truncated"):
        wfst.compile_lang(lexicon, grammar)


def test_the_command_reads_in_the_background_and_still_guards_its_inputs(command, threads):
    command("compile DEMO/lexicon.txt DEMO/grammar.arpa -o lang")
    assert threads and threading.current_thread() not in threads
    refusal = command("compile DEMO/lexicon.txt lang/G.fst --backoff epsilon -o lang", status=1)
    assert "is an input" in refusal.stderr
