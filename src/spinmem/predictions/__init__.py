"""From a `Device` to plain data: numbers, budgets, spreads and waves. Start at `prediction.py`."""
