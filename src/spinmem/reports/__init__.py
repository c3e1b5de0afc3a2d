"""From a prediction to what people and programs read: text, HTML, JSON, datasets and files."""
