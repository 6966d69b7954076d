"""From L∘G to a graph that reads frames: context and HMMs, or a CTC topology."""
