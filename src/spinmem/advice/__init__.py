"""From a prediction to warnings. Start at `warnings.py`.

Each check is one function, for any steps. It judges by what the engine computed, and gives a
`Fault`: a cause, and cures that might end it. `trials.py` runs those, and a cure is printed only
if it helps.
"""
