"""The paper's closed forms. Nothing here calls the engine."""
