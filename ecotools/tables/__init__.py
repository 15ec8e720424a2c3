"""Tables: the reader's own files, and the data sets that come with the book."""

from ecotools.tables.datasets import dataset
from ecotools.tables.reading import read_table

__all__ = ["dataset", "read_table"]
