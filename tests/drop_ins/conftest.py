import pytest

import wfst


@pytest.fixture
def monophones(write):
    """Write a Kaldi model for a lang, with one state for each phone. Phone `n` has pdf `n - 1`."""

    def monophones(lang, name="model", context="1 0"):
        count = len((lang / "phones/sets.int").read_text().split())
        phones = range(1, count + 1)
        leaves = " ".join(f"CE {phone - 1}" for phone in phones)
        tree = f"ContextDependency {context} ToPdf TE {context[-1]} {count + 1} ( NULL {leaves} )\n"
        write(f"{tree}EndContextDependency\n", f"{name}/tree")
        triples = "".join(f"{phone} 0 {phone - 1}\n" for phone in phones)
        model = (
            "<TransitionModel>\n<Topology>\n<TopologyEntry>\n"
            f"<ForPhones> {' '.join(map(str, phones))} </ForPhones>\n"
            "<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State>\n"
            "<State> 1 </State>\n</TopologyEntry>\n</Topology>\n"
            f"<Triples> {count}\n{triples}</Triples>\n"
            f"<LogProbs> [ 0 {'-0.6931472 ' * 2 * count}]\n</LogProbs>\n</TransitionModel>\n"
        )
        return write(model, f"{name}/final.mdl").parent

    return monophones


@pytest.fixture(scope="session")
def trigrams():
    text = ["abre a <unk>", "<unk> por favor", "fecha a porta", "a <unk> <unk> a"]
    return wfst.train_ngram([line.split() for line in text], order=3, smoothing="witten-bell")
