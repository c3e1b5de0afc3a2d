"""One module for each study: parameters in, a Dataset out."""
