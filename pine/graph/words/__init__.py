"""What a word is, and the index from words to vertices."""
