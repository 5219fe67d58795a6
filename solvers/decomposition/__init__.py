"""Methods that solve a program by splitting it into easier ones."""
