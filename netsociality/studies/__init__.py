"""Whatever fits many models: cross-validation, comparison, sensitivity, the paper."""
