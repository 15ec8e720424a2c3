"""Tables: the reader's own files, and the data sets that come with the book."""

from ecotools.tables.datasets import dataset

__all__ = ["dataset"]
