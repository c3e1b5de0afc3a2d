"""What is simulated, as frozen values. Rates are angular, in any one consistent unit."""
