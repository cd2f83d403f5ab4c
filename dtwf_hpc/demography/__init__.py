"""Population histories: epochs, presets and readers of model files."""
