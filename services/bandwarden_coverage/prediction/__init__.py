"""Predicted fields: the model, and the paths, maps and comparisons that are made with it. No verdict rests on them."""
