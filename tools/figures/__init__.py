"""One module for each set of figures in the docs, with a function `draw(folder)`."""
