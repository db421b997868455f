"""Main-line scenarios: a network of open track, planned as a whole."""
