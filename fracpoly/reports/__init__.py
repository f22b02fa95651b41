"""Tables and plots from rows of results."""
