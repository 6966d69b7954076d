"""The example that `wfst demo` builds."""

import textwrap
from importlib import resources
from pathlib import Path

from wfst.files.writing import check_folder
from wfst.fst.sampling import PathSampler
from wfst.graph.compiler import compile_lang
from wfst.graph.grammars import read_grammar
from wfst.graph.lang import Lang, write_lang
from wfst.graph.manifest import owned_files
from wfst.graph.path_checks import labels_of
from wfst.lexicon.reading import read_lexicon


def run_demo(folder: str) -> tuple[Lang, str]:
    """Build the example in `folder`, beside copies of its sources. Describe one of its paths."""
    check_folder(folder, owned_files)
    data = Path(str(resources.files("wfst.languages") / "pt" / "demo"))
    lexicon, grammar = data / "lexicon.txt", data / "grammar.arpa"
    lang = compile_lang(read_lexicon(lexicon), read_grammar(grammar))
    write_lang(lang, folder, {file.name: file.read_bytes() for file in (lexicon, grammar)})

    sampler = PathSampler(lang.LG, seed=0, longest=100)
    paths = [sampler.path(weighted=True) for _ in range(50)]
    sentences = [path for path in paths if len(labels_of(path[0], "olabel")) >= 4]
    arcs, cost = min(sentences, key=lambda path: path[1])
    phones = " ".join(map(lang.phones.symbol, labels_of(arcs, "ilabel")))
    words = " ".join(map(lang.words.symbol, labels_of(arcs, "olabel")))
    reads = textwrap.fill(phones, 88, initial_indent="  reads   ", subsequent_indent=" " * 10)
    return lang, f"One path through L∘G, at cost {cost:.2f}:\n{reads}\n  writes  {words}"
