"""The parts of single pages, in a folder for each group of the menu."""
