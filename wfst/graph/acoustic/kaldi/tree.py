"""Kaldi's decision tree, which gives the pdf of an HMM state from the phones around it.

The tree is asked about an event: a window of phones, and a pdf class. A node looks at one key of
the event, which is a place in the window, or -1 for the pdf class. With a triphone tree, the window
`(k, a, z)` and class 1 ask for the middle state of `a` between `k` and `z`. Phone 0 stands for the
ends of the utterance.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Bools, Ints, first_equals, freeze_fields, frozen
from wfst.errors import InputError
from wfst.graph.acoustic.kaldi.objects import ObjectReader
from wfst.kernels import inline, kernel

MAX_CONTEXT_WIDTH = 3
MAX_PHONE = 20_000
NO_PDF = -1
_PDF_CLASS_KEY, _LEAF = -1, -2
_NO_QUESTION = _NO_NODE = -1
#: The columns of `Tree.nodes`. A leaf's `_FIRST` is its pdf.
_KEY, _QUESTION, _FIRST, _SIZE = range(4)


@dataclass(frozen=True, eq=False)
class Tree:
    """A node is a leaf, a yes-or-no question, or a table with a child for each value of its key."""

    context_width: int
    central_position: int
    nodes: Ints
    children: Ints  #: Each node's, from its `_FIRST`. The root is `children[0]`.
    questions: Bools  #: By question and value. The last column stands for all higher values.

    def __post_init__(self) -> None:
        freeze_fields(self)

    @property
    def num_pdfs(self) -> int:
        return int(self.nodes[self.nodes[:, _KEY] == _LEAF, _FIRST].max(initial=-1)) + 1

    def classes(self, phones: Ints, known: tuple[int, int], positions: Iterable[int]) -> list[Ints]:
        """Return, for each position of the window, a class for each of `phones`.

        `known` is another position and its phone. In such windows, no node tells apart the phones
        of a class.
        """
        reached = np.empty(len(self.nodes) + 1, np.int32)
        count = _reach(self.nodes, self.children, self.questions, *known, reached)
        nodes, columns = (
            self.nodes[reached[:count]],
            np.minimum(phones, self.questions.shape[1] - 1),
        )
        classes = []
        for position in positions:
            asking = nodes[nodes[:, _KEY] == position] if position >= 0 else nodes[:0]
            is_table = asking[:, _QUESTION] == _NO_QUESTION
            answers = self.questions[np.unique(asking[~is_table, _QUESTION])][:, columns]
            in_table = np.minimum(phones, asking[is_table, _SIZE].max(initial=0))
            keys = zip(in_table.tolist(), map(bytes, np.packbits(answers, axis=0).T), strict=True)
            classes.append(first_equals(keys))
        return classes

    def pdfs(self, windows: Ints, pdf_classes: int) -> Ints:
        """Return each window's pdf for classes 0 to `pdf_classes - 1`, or `NO_PDF`."""
        found = np.empty((len(windows), pdf_classes), np.int32)
        _look_up(self.nodes, self.children, self.questions, frozen(windows), found)
        return found


@inline
def _child(nodes: Ints, children: Ints, questions: Bools, node: int, value: int) -> int:
    question = nodes[node, _QUESTION]
    if question != _NO_QUESTION:
        value = 0 if questions[question, min(value, questions.shape[1] - 1)] else 1
    return int(children[nodes[node, _FIRST] + value]) if value < nodes[node, _SIZE] else _NO_NODE


@kernel
def _reach(
    nodes: Ints, children: Ints, questions: Bools, position: int, phone: int, reached: Ints
) -> int:
    """List the nodes that a window with `phone` at `position` can reach, and count them."""
    reached[0], done, count = children[0], 0, int(children[0] != _NO_NODE)
    while done < count:
        node = reached[done]
        done += 1
        if position >= 0 and nodes[node, _KEY] == position:
            reached[count] = _child(nodes, children, questions, node, phone)
            count += reached[count] != _NO_NODE
            continue
        for place in range(nodes[node, _SIZE]):
            reached[count] = children[nodes[node, _FIRST] + place]
            count += reached[count] != _NO_NODE
    return count


@kernel
def _look_up(nodes: Ints, children: Ints, questions: Bools, windows: Ints, pdfs: Ints) -> None:
    for row in range(len(windows)):
        for pdf_class in range(pdfs.shape[1]):
            node = children[0]
            while node != _NO_NODE and nodes[node, _KEY] != _LEAF:
                key = nodes[node, _KEY]
                value = pdf_class if key == _PDF_CLASS_KEY else windows[row, key]
                node = _child(nodes, children, questions, node, value)
            pdfs[row, pdf_class] = NO_PDF if node == _NO_NODE else nodes[node, _FIRST]


def parse_tree(data: bytes) -> Tree:
    """Return the tree in a file's content. Errors do not name the file."""
    reader = ObjectReader(data)
    reader.expect("ContextDependency")
    width, centre = reader.integer(), reader.integer()
    if not 0 <= centre < width:
        raise reader.damaged(f"the central position {centre} is outside a window of {width}")
    if width > MAX_CONTEXT_WIDTH:
        raise InputError(
            f"the tree's context is {width} phones wide, and the limit is {MAX_CONTEXT_WIDTH}. "
            "Use Kaldi's mkgraph.sh for it"
        )
    if reader.expect("ToPdf", "ToLength") == "ToLength":  # Very old trees have this second map.
        _event_map(reader, width)
        reader.expect("ToPdf")
    nodes, children, questions = _event_map(reader, width)
    reader.expect("EndContextDependency")
    return Tree(width, centre, nodes, children, questions)


def _event_map(reader: ObjectReader, width: int) -> tuple[Ints, Ints, Bools]:
    """A tree can be thousands of nodes deep, so this keeps its own stack."""
    nodes: list[tuple[int, int, int, int]] = []
    children, questions = [_NO_NODE], dict[bytes, int]()
    waiting: list[int | str] = [0]  # A place in `children` to fill, or a closing bracket.
    while waiting:
        if isinstance(place := waiting.pop(), str):
            reader.expect(place)
            continue
        if (kind := reader.expect("SE", "CE", "TE", "NULL")) == "NULL":
            continue
        children[place], value = len(nodes), reader.integer()
        if kind == "CE":
            nodes.append((_LEAF, _NO_QUESTION, max(value, NO_PDF), 0))
            continue
        if not _PDF_CLASS_KEY <= value < width:
            raise reader.damaged(f"a node asks about place {value} of a window of {width}")
        question, size, brackets = _NO_QUESTION, 2, "{}" if kind == "SE" else "()"
        if kind == "SE":
            question = questions.setdefault(reader.integer_vector(), len(questions))
        else:
            size = reader.count()
        reader.expect(brackets[0])
        nodes.append((value, question, len(children), size))
        waiting += [brackets[1], *reversed(range(len(children), len(children) + size))]
        children += [_NO_NODE] * size
    table = np.array(nodes, np.int32).reshape(-1, 4)
    return table, np.array(children, np.int32), _answers(list(questions))


def _answers(questions: list[bytes]) -> Bools:
    values = np.frombuffer(b"".join(questions), "<i4")
    if not 0 <= values.min(initial=0) <= values.max(initial=0) <= MAX_PHONE:
        raise InputError(f"the file is damaged: it asks about a phone outside 0 to {MAX_PHONE:,}")
    answers = np.zeros((len(questions), values.max(initial=0) + 2), bool)
    sizes = np.array([len(question) // 4 for question in questions], np.int64)
    answers[np.repeat(np.arange(len(questions)), sizes), values] = True
    return answers
