"""Keep a recogniser current: new words, vocabularies, daily and story models, diacritics."""
