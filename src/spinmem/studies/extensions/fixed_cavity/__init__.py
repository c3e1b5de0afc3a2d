"""The best memory in a resonator that neither tunes nor switches."""
