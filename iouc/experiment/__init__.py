"""Input models and systems in, simulator outputs out."""
