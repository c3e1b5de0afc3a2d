"""The schema of config.yaml: one module for each section."""
