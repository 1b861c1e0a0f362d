"""Neurofeedback: continuous features, and the rules that turn them into rewards."""
