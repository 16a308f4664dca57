"""How things look: the canvas, curves, tables and the page."""
