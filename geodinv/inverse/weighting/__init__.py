"""How far each datum is believed: variance components, outliers, errors of the model, and wrong signs."""
