"""The command line, and what turns the notebooks into a site."""
