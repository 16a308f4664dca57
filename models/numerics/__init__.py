"""The arithmetic under the models: lag sums, steering, coupling and the count."""
