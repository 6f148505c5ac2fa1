"""Answers as text, JSON, tables, pages, traces and plots."""
