"""Graphs and their fragments: reading, partitioning and storing them."""
