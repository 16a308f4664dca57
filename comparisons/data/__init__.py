"""Where observations come from. There is a folder for each of the three kinds of data."""
