"""How fine a run must be, judged from the physics.

Each rule is a scaling law times a factor. The law is given with the rule. The factors are
empirical: each was set by trial so that its part errs by about 1e-4 on the random devices of
`benchmarks/`. For another accuracy, a rule tightens with the power at which its error falls.

The factors set only the cost, because `control.py` measures the errors. To set one again, change
it and run `python -m benchmarks.honesty` on each family: the errors must stay within their
estimates, and the smallest factor for which they do is the cheapest.
"""

REFERENCE = 1e-4
"""The accuracy for which the factors are set."""
