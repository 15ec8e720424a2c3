"""Scripts for those who maintain the book."""
