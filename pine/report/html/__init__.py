"""Answers as a page, or as a piece of a notebook."""
