"""Text for language models and for scoring.

Plain text, transcripts, CoNLL-U and tagged columns enter. A `Corpus`, a `TaggedCorpus` or each
utterance's words leave. Read `corpus.py` first. `utterance_ids.py` tells the transcript formats
apart, and `normalization/` turns raw text into spoken words.
"""
