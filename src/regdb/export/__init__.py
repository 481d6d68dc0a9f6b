"""Write results to files for other programs."""
