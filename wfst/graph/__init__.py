"""L, G, L∘G, the Kaldi lang directory that holds them, and its verification."""
