"""On-site procedures: patterns and measurements in, a corrected profile out."""
