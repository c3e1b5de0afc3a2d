"""One module for each figure: Datasets in, a matplotlib Figure out."""
