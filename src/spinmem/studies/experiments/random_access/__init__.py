"""A memory that chirps address in any order: O'Sullivan et al., Phys. Rev. X 12, 041014."""
