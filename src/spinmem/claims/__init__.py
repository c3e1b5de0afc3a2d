"""The paper's claims, checked against the studies: Datasets in, a table out."""
