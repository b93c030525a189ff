"""The one table reader: file → grid of text → table with a header → columns of values."""
