"""Living on a real terminal: thin links, bad input bytes, hang-ups and signals."""
