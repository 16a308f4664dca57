"""From estimates to numbers: scores, summaries, confidence intervals, and notes on them."""
