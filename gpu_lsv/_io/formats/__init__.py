"""From bytes to a table of typed cells, or to an array, edges or steps where the format says which."""
