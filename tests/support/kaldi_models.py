"""Small seeded Kaldi models, their files, and their H∘C written out from the definition."""

import itertools
import math
import random
import struct
from dataclasses import dataclass
from pathlib import Path

import wfst
from tests.support import ROOT
from tests.support.decoding import build, compose, plain, random_grammar
from tests.support.generators import random_lexicon

#: What Kaldi's programs made of our own data. See its README.
KALDI_MADE = ROOT / "tests/graph/acoustic/kaldi/kaldi-made"
PHONES = ["<eps>", "SIL", "SPN", "a", "b", "c"]
WINDOWS = [(width, centre) for width in (1, 2, 3) for centre in range(width)]
#: A state is its forward pdf class, its self-loop's, and its targets. -1 emits nothing.
TOPOLOGIES = {
    "three states": [(0, 0, [0, 1]), (1, 1, [1, 2]), (2, 2, [2, 3])],
    "chain": [(0, 1, [0, 1])],
    "old chain": [(0, 0, [1, 2]), (1, 1, [1, 2])],
    "no self-loop": [(0, 0, [1])],
    "skips": [(0, 0, [1, 2, 3]), (1, 1, [2, 1]), (2, 2, [3])],
    "back to the start": [(0, 0, [0, 1]), (1, 2, [0, 1, 2])],
    "silence": [
        (0, 0, [0, 1, 2, 3]),
        *((n, n, [1, 2, 3, 4]) for n in (1, 2, 3)),
        (4, 4, [4, 5]),
    ],
    "unemitting inside": [(0, 0, [0, 1]), (-1, -1, [2, 3]), (1, 1, [2, 3]), (0, 0, [3, 4])],
    "unemitting in a line": [(0, 0, [0, 1]), (-1, -1, [2]), (1, 1, [2, 3])],
    "unemitting start": [(-1, -1, [1, 2]), (0, 0, [1, 2, 3]), (1, 1, [2, 3])],
}


def ask(node, window, pdf_class):
    """A node is ("CE", pdf), ("SE", key, values, yes, no) or ("TE", key, children)."""
    while node[0] != "CE":
        value = pdf_class if node[1] == -1 else window[node[1]]
        node = node[2][value] if node[0] == "TE" else node[3 if value in node[2] else 4]
    return node[1]


@dataclass
class Model:
    width: int
    centre: int
    root: list
    topologies: dict  #: By phone. A state is (forward class, loop class, {target: probability}).
    log_probs: dict  #: By (phone, state, forward pdf, loop pdf, target), in the order of their ids.

    def windows(self):
        every = itertools.product(range(len(PHONES)), repeat=self.width)
        return [window for window in every if window[self.centre]]

    def tuple_of(self, window, place):
        classes = self.topologies[window[self.centre]][place][:2]
        return window[self.centre], place, *(ask(self.root, window, own) for own in classes)

    @property
    def pdfs(self):
        """By transition id, from 1."""
        return [key[3] if key[1] == key[4] else key[2] for key in self.log_probs]

    def write(self, folder, binary=True, rest=b""):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        head = ["ContextDependency", self.width, self.centre, "ToPdf"]
        tree = [*head, *_node_fields(self.root), "EndContextDependency"]
        (folder / "tree").write_bytes(_encoded(tree, binary))
        (folder / "final.mdl").write_bytes(_encoded(self._fields(binary), binary) + rest)
        (folder / "phones.txt").write_text("".join(f"{p} {n}\n" for n, p in enumerate(PHONES)))
        return folder

    def _fields(self, binary):
        is_plain = all(state[0] == state[1] for own in self.topologies.values() for state in own)
        name, tuples = "Triples" if is_plain else "Tuples", sorted({k[:4] for k in self.log_probs})
        yield from ("<TransitionModel>", "<Topology>")
        yield from (_binary_topology if binary else _text_topology)(self.topologies, is_plain)
        yield from ("</Topology>", f"<{name}>", len(tuples))
        yield from (number for own in tuples for number in own[: 4 - is_plain])
        yield from (f"</{name}>", "<LogProbs>", (0.0, *self.log_probs.values()))
        yield from ("</LogProbs>", "</TransitionModel>")


def _binary_topology(topologies, is_plain):
    yield from (list(topologies), [-1, *range(len(topologies))])
    yield from [-1, len(topologies)][is_plain:]
    for states in topologies.values():
        yield len(states) + 1
        for forward, loop, targets in [*states, (-1, -1, {})]:
            yield from (*[forward, loop][: 2 - is_plain], len(targets))
            yield from itertools.chain(*targets.items())


def _text_topology(topologies, is_plain):
    for phone, states in topologies.items():
        yield from ("<TopologyEntry>", "<ForPhones>", phone, "</ForPhones>")
        for place, (forward, loop, targets) in enumerate([*states, (-1, -1, {})]):
            yield from ("<State>", place)
            if forward >= 0:
                both = ("<ForwardPdfClass>", forward, "<SelfLoopPdfClass>", loop)
                yield from ("<PdfClass>", forward) if is_plain else both
            yield from (field for pair in targets.items() for field in ("<Transition>", *pair))
            yield "</State>"
        yield "</TopologyEntry>"


def _node_fields(node):
    if node is None or node[0] == "CE":
        return node or ["NULL"]
    if node[0] == "SE":
        return [*node[:3], "{", *_node_fields(node[3]), *_node_fields(node[4]), "}"]
    size = struct.pack("<bi", -4, len(node[2])), str(len(node[2]))
    return [*node[:2], {"size": size}, "(", *itertools.chain(*map(_node_fields, node[2])), ")"]


def _encoded(fields, binary):
    def as_text(field):
        if isinstance(field, list | tuple):
            return f"[ {' '.join(map(str, field))} ]\n"
        text = field["size"][1] if isinstance(field, dict) else str(field)
        return text + ("\n" if text.startswith("</") else " ")

    def as_bytes(field):
        match field:
            case str():
                return field.encode() + b" "
            case dict():
                return field["size"][0]
            case list():
                return struct.pack(f"<bi{len(field)}i", 4, len(field), *field)
            case tuple():
                return b"FV " + struct.pack(f"<bi{len(field)}f", 4, len(field), *field)
        return struct.pack("<bf" if isinstance(field, float) else "<bi", 4, field)

    if binary:
        return b"\0B" + b"".join(map(as_bytes, fields))
    return "".join(map(as_text, fields)).encode()


def _shares(rng, targets):
    weights = [rng.uniform(0.2, 1) for _ in targets]
    return {target: own / sum(weights) for target, own in zip(targets, weights, strict=True)}


def random_model(seed, width=3, centre=1, shapes=None):
    rng, leaves = random.Random(seed), []

    def node(depth):
        key = rng.randrange(-1, width)
        if depth == 0 or rng.random() < 0.1 * (depth < 4):
            leaves.append(["CE", len(leaves)])
            return leaves[-1]
        if rng.random() < 0.7:
            values = sorted(rng.sample(range(6), rng.randint(1, 4)))
            return ["SE", key, values, node(depth - 1), node(depth - 1)]
        children = [None if (key, n) == (centre, 0) else node(max(depth - 2, 0)) for n in range(6)]
        return ["TE", key, children]

    shapes = shapes or rng.sample(sorted(TOPOLOGIES), 3)
    topologies = {
        phone: [(*own[:2], _shares(rng, own[2])) for own in TOPOLOGIES[shapes[phone % len(shapes)]]]
        for phone in range(1, len(PHONES))
    }
    model = Model(width, centre, node(5), topologies, {})

    def tuples():
        return {
            model.tuple_of(window, place)
            for window in model.windows()
            for place, state in enumerate(topologies[window[centre]])
            if state[0] >= 0
        }

    used = sorted({pdf for own in tuples() for pdf in own[2:]})
    for leaf in leaves:  # A trained tree has no pdf that nothing reaches.
        leaf[1] = used.index(leaf[1]) if leaf[1] in used else 0
    for own in sorted(tuples()):
        for target, share in _shares(rng, topologies[own[0]][own[1]][2]).items():
            model.log_probs[*own, target] = math.log(share)
    return model


def random_lang(seed, write, **options):
    """Homophones, prefixes, words pronounced as silence, and every model of silence."""
    rng = random.Random(seed)
    words = [f"w{number}" for number in range(rng.randint(2, 4))]
    lexicon = wfst.read_lexicon(write(random_lexicon(rng, words, rng.choice([0, 1, 4])), "lex.txt"))
    options = {
        "sil_prob": rng.choice([0, 0.3, 0.5]),
        "backoff": rng.choice(["disambig", "disambig", "epsilon", "failure"]),
        "phones": wfst.SymbolTable({phone: label for label, phone in enumerate(PHONES)}),
        **options,
    }
    grammar = random_grammar(rng, [*words, "<unk>"], write)
    return wfst.compile_lang(lexicon, grammar, position_dependent=False, **options)


def textbook_hclg(pynini, model, lang, loop_scale=0.1, scale=1.0, remove_oov=False):
    """Compose in OpenFst. A phone guesses its right context, and the next phones must be that."""
    ids, arcs = {key: number for number, key in enumerate(model.log_probs, 1)}, []
    for window in model.windows():
        states = model.topologies[window[model.centre]]
        arcs.append((window[:-1], (window, 0), 0, window[model.centre], 0))
        arcs.append(((window, len(states)), window[1:], 0, 0, 0))
        for place, (forward, _, targets) in enumerate(states):
            if forward < 0:
                for target, share in targets.items():
                    arcs.append(((window, place), (window, target), 0, 0, -scale * math.log(share)))
                continue
            own = model.tuple_of(window, place)
            staying = model.log_probs.get((*own, place), -math.inf)
            leaving = math.log(1 - math.exp(staying))
            for target in targets.keys() - {place}:
                log = scale * (model.log_probs[*own, target] - leaving) + loop_scale * leaving
                inside = (window, place, target)
                arcs.append(((window, place), inside, ids[*own, target], 0, -log))
                arcs.append((inside, (window, target), 0, 0, 0))
                if place in targets:
                    arcs.append((inside, inside, ids[*own, place], 0, -loop_scale * staying))
    between = list(itertools.product(range(len(PHONES)), repeat=model.width - 1))
    arcs += [("start", own, 0, 0, 0) for own in between if not any(own[: model.centre])]
    hc = build(pynini, arcs, {own: 0 for own in between if not any(own[model.centre :])})
    lg = lang.LG.arcs.copy()
    lg["ilabel"][lg["ilabel"] >= len(PHONES)] = 0
    lg["ilabel"][(lg["olabel"] == lang.words["<unk>"]) & remove_oov] = 99
    return compose(pynini, hc, plain(wfst.Fst(lang.LG.start, lang.LG.offsets, lg, lang.LG.finals)))


def sample_lang(**options):
    """The lang that the graph in `KALDI_MADE` was built from."""
    options = {"phones": wfst.read_symbols(KALDI_MADE / "phones.txt"), **options}
    lexicon = wfst.read_lexicon(KALDI_MADE / "lexicon.txt")
    grammar = wfst.read_grammar(KALDI_MADE / "lm.arpa")
    return wfst.compile_lang(lexicon, grammar, position_dependent=False, **options)


def sample_model():
    return random_model(4, 3, 1, ["skips", "silence", "chain"])
