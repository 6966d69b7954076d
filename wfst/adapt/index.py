"""The document index: texts that can be found by date, or by their similarity to a query.

Our own archive holds the documents. The BM25 tables beside it are the library's, and are made again
from the archive whenever they cannot be read.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wfst.adapt.documents import Document, parse_date
from wfst.arrays import Bools, Doubles, Indices, Longs, freeze_fields, offsets_of, select_rows
from wfst.errors import InputError, counted, examples, quote
from wfst.extras import import_extra
from wfst.files import StrPath
from wfst.files.archives import DAMAGE, Arrays, read_archive, write_archive
from wfst.files.manifests import Format, Manifest
from wfst.files.writing import atomic_folder, writing
from wfst.fst.symbols import UNKNOWN
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import ByWord, spelled_like
from wfst.text.corpus import END, Corpus, as_corpus, check_sentence, join_corpora, part_of
from wfst.text.words import checked_words

MANIFEST = Manifest("index.json", Format("wfst-index", 1), "an index from `wfst adapt index`", {})
_DOCUMENTS_FILE, _TABLES_FOLDER = "documents.npz", "bm25"
#: The commonest words are stop words, up to this many and a twentieth of the vocabulary.
MOST_FREQUENT_STOPS = 500
#: Feedback adds this many words, which together weigh as much as the query's own.
_FEEDBACK_WORDS = 50


@public
@dataclass(frozen=True, eq=False, repr=False)
class DocumentIndex:
    """Immutable documents that can be found by date, or searched with BM25.

    `index_documents` and `read_index` make one. `len` counts its documents.

    Attributes:
        ids: Each document's id.
        dates: Each document's date, such as `2010-03-08`, or None.
    """

    ids: tuple[str, ...]
    dates: tuple[str | None, ...]
    _corpus: Corpus
    _offsets: Longs  #: Each document's range in the corpus's tokens.
    _stop_words: tuple[str, ...]
    _tables: Path | None = None

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<DocumentIndex of {counted(len(self), 'document')}>"

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The distinct words of all documents."""
        return self._corpus.vocabulary

    def text(self, ids: Iterable[str]) -> Corpus:
        """Return the sentences of some documents.

        Args:
            ids: The documents' ids.

        Returns:
            Their text, in that order.

        Raises:
            InputError: There is no id, or one is not in the index.
        """
        places = {name: place for place, name in enumerate(self.ids)}
        ids = list(ids)
        if (absent := [name for name in ids if name not in places]) or not ids:
            raise InputError(f"name one or more of the index's documents, not: {examples(absent)}")
        return part_of(self._corpus, self.tokens_of(np.array([places[name] for name in ids])))

    def window(self, date: str, days: int) -> list[str]:
        """Find the documents of a date and of the days before it.

        Args:
            date: The last day, such as `2010-03-08`.
            days: How many days in all.

        Returns:
            The documents' ids.

        Raises:
            InputError: The date is malformed.
        """
        last = parse_date(date).toordinal()
        ordinals = (parse_date(date).toordinal() if date else last + 1 for date in self.dates)
        return [
            name for name, day in zip(self.ids, ordinals, strict=True) if 0 <= last - day < days
        ]

    def search(
        self, query: Sequence[str], count: int = 1000, *, feedback: int = 30
    ) -> list[tuple[str, float]]:
        """Find the documents that are most similar to a query, by BM25.

        Args:
            query: Its words.
            count: The most documents to return.
            feedback: The query is first expanded with the typical words of this many best
                documents (pseudo-relevance feedback). 0 leaves it as it is.

        Returns:
            The id and the score of each document, the best first.

        Raises:
            InputError: `count` is below 1, or `feedback` below 0.
            DependencyError: The `adapt` extra is not installed.
        """
        if count < 1 or feedback < 0:
            raise InputError("`count` must be at least 1, and `feedback` at least 0.")
        numbers = ByWord(zip(self.vocabulary, itertools.count()))
        terms = Counter(numbers[word] for word in check_sentence(query) if word in numbers)
        weights = {term: float(n) for term, n in terms.items() if not self._is_stop[term]}
        scores = self._scores(weights)
        if feedback and scores.any():
            scores += self._scores(self._relevance_model(scores, feedback))
        return [(self.ids[place], float(scores[place])) for place in _best(scores, count).tolist()]

    def write(self, folder: StrPath) -> None:
        """Write the index's folder, whole or not at all.

        Args:
            folder: The folder to write. An earlier index there is replaced.

        Raises:
            OutputError: The folder is not ours to replace, or cannot be written.
            DependencyError: The `adapt` extra is not installed.
        """
        header = {"ids": self.ids, "dates": self.dates, "stop_words": self._stop_words}
        header["words"] = self.vocabulary
        arrays = {"tokens": self._corpus.tokens, "offsets": self._offsets}
        tables = self._retriever
        with writing(folder), atomic_folder(folder, MANIFEST.owned_files) as new:
            write_archive(new / _DOCUMENTS_FILE, MANIFEST.format, header, arrays, compressed=False)
            tables.save(new / _TABLES_FOLDER, show_progress=False)
            MANIFEST.write_listing(new, {"documents": len(self)})

    def tokens_of(self, places: Indices) -> Longs:
        """Return the positions in the corpus of the tokens of the documents at `places`.

        :meta private:
        """
        return select_rows(self._offsets, places)[1]

    @cached_property
    def _is_stop(self) -> Bools:
        return self._stops(MOST_FREQUENT_STOPS)

    def _stops(self, most: int) -> Bools:
        listed = {*spelled_like(self._stop_words, self.vocabulary), UNKNOWN}
        is_stop = np.array([word in listed for word in self.vocabulary])
        most = min(most, len(is_stop) // 20)
        is_stop[np.argsort(-self._corpus.word_counts(), kind="stable")[:most]] = True
        return is_stop

    @cached_property
    def _retriever(self) -> Any:
        bm25s = import_extra("bm25s", "adapt", "a document index")
        if self._tables:
            try:
                tables = bm25s.BM25.load(self._tables, load_vocab=False, show_progress=False)
                sizes = tables.scores["num_docs"], len(tables.scores["indptr"]) - 1
                if sizes == (len(self), len(self.vocabulary)):
                    return tables
            except (*DAMAGE, OSError, LookupError, TypeError, AttributeError):
                pass
            logger.warning("%s cannot be used, so it is made again in memory.", self._tables)
        with stage("Indexing"):
            documents = np.split(self._corpus.tokens, self._offsets[1:-1])
            terms = [document[document != END].tolist() for document in documents]
            tables, numbers = bm25s.BM25(), dict(zip(self.vocabulary, itertools.count()))
            tables.index((terms, numbers), create_empty_token=False, show_progress=False)
        return tables

    def _scores(self, weights: Mapping[int, float]) -> Doubles:
        scores, total = np.zeros(len(self)), sum(weights.values())
        for term, weight in weights.items():
            scores += weight / total * self._retriever.get_scores_from_ids([term])
        return scores

    def _relevance_model(self, scores: Doubles, feedback: int) -> dict[int, float]:
        """Lavrenko and Croft's P(word | relevant), with BM25 scores as the documents' weights."""
        best = _best(scores, feedback)
        lengths, tokens = np.diff(self._offsets)[best], self._corpus.tokens[self.tokens_of(best)]
        shares = np.repeat(scores[best] / lengths, lengths)
        sums = np.bincount(tokens + 1, shares, len(self.vocabulary) + 1)[1:]
        probabilities = np.where(self._is_stop, 0.0, sums)
        return {
            term: probabilities[term] for term in _best(probabilities, _FEEDBACK_WORDS).tolist()
        }


def corpus_of(index: DocumentIndex) -> Corpus:
    """Return the text of all documents, in order."""
    return index._corpus


def stop_words_of(index: DocumentIndex, most: int) -> set[str]:
    """Return the index's listed stop words, and up to `most` of its commonest words."""
    return {UNKNOWN, *index._stop_words, *itertools.compress(index.vocabulary, index._stops(most))}


def document_lengths(index: DocumentIndex) -> Longs:
    """Return each document's number of tokens, sentence ends included."""
    return np.diff(index._offsets)


def _best(scores: Doubles, count: int) -> Longs:
    return np.argsort(-scores, kind="stable")[: min(count, np.count_nonzero(scores > 0))]


@public
def index_documents(
    documents: Iterable[Document],
    *,
    into: DocumentIndex | None = None,
    stop_words: Iterable[str] = (),
) -> DocumentIndex:
    """Make an index of documents, or add them to one.

    Args:
        documents: The documents. Empty ones are left out, with a warning.
        into: An index whose documents come first. One whose id is given again is replaced.
        stop_words: Words for searches to ignore, besides the commonest.

    Returns:
        A new index.

    Raises:
        InputError: Two documents have one id, a date is malformed, or no document has a word.

    Example:
        >>> news = [wfst.Document("a", "2010-03-08", [["rain", "in", "lisbon"]])]
        >>> wfst.index_documents(news).window("2010-03-10", days=7)
        ['a']
    """
    given: dict[str, Document] = {}
    for document in itertools.starmap(Document, documents):
        if str(document.id) in given:
            raise InputError(f"two documents have the id {examples([str(document.id)])}.")
        given[str(document.id)] = document
    texts = {name: [s for s in d.sentences if len(s)] for name, d in given.items()}
    if empty := [name for name, sentences in texts.items() if not sentences]:
        logger.warning("left out %s: %s", counted(len(empty), "empty document"), examples(empty))
    if not (texts := {name: sentences for name, sentences in texts.items() if sentences}):
        raise InputError("there are no documents with words.")
    corpora = [as_corpus(text, f"the document {quote(name)}") for name, text in texts.items()]
    ids, lengths = list(texts), [len(corpus.tokens) for corpus in corpora]
    dates = [str(parse_date(date)) if (date := given[name].date) else None for name in ids]
    stops = checked_words(stop_words, "the stop list").union(into._stop_words if into else ())
    if into and (kept := [place for place, name in enumerate(into.ids) if name not in texts]):
        corpora.insert(0, part_of(into._corpus, into.tokens_of(np.array(kept))))
        ids[:0], dates[:0] = [into.ids[n] for n in kept], [into.dates[n] for n in kept]
        lengths[:0] = np.diff(into._offsets)[kept].tolist()
    if into and (replaced := [name for name in into.ids if name in texts]):
        logger.warning("replaced %s: %s", counted(len(replaced), "document"), examples(replaced))
    offsets = offsets_of(np.array(lengths))
    return DocumentIndex(
        tuple(ids), tuple(dates), join_corpora(corpora), offsets, (*sorted(stops),)
    )


@public
def read_index(folder: StrPath) -> DocumentIndex:
    """Read the index that `DocumentIndex.write` or `wfst adapt index` wrote.

    Args:
        folder: Its folder.

    Returns:
        The index.

    Raises:
        InputError: The folder holds no index, or is damaged.
    """
    MANIFEST.read(Path(folder))
    with stage(f"Reading {folder}"):
        file = Path(folder, _DOCUMENTS_FILE)
        index = read_archive(file, MANIFEST.format, "an index's documents", _parse)
    return replace(index, _tables=Path(folder, _TABLES_FOLDER))


def _parse(header: Any, arrays: Arrays) -> DocumentIndex:
    ids, dates, words, stops = (tuple(header[k]) for k in ("ids", "dates", "words", "stop_words"))
    tokens, offsets = arrays["tokens"].astype(np.int32), arrays["offsets"].astype(np.int64)
    if not (
        len(ids) == len(dates) == len(offsets) - 1
        and (offsets[0], offsets[-1]) == (0, len(tokens))
        and np.all(np.diff(offsets) > 0)
        and np.all(tokens[offsets[1:] - 1] == END)
        and END <= tokens.min() <= tokens.max() < len(words)
    ):
        raise InputError("its parts disagree.")
    return DocumentIndex(ids, dates, Corpus(words, tokens), offsets, stops)
