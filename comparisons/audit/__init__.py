"""The paper's experiments and tables, and a verdict on each of its claims."""
