"""Running notebooks, recording their results, and the HTML report."""
