"""Whatever fits many models: cross-validation, comparison and sensitivity."""
