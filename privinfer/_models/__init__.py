"""The models that users call. They wire the design, the estimators and the inference together."""
