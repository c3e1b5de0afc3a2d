"""Reading and writing files: text, YAML, schemas and datasets."""
