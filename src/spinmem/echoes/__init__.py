"""Fits to measured echoes: T2 and T1 from a decay, and any key of a device from its waves."""
