"""Reads an SQL database as a graph: a row is a vertex, and a foreign key is an edge.

`address` says where the database is, and `choices` what the config wants of it. Both are quick to import.
`snapshot` connects, `schema` and `naming` decide what to read, and `statements` and `reader` read it.
"""
