"""From what the user wrote to a `Device`. Start at `device.py`."""
