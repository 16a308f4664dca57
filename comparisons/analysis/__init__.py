"""From estimates to numbers: scores, summaries and confidence intervals."""
