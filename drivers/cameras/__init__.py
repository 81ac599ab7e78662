"""Sources of photos for calibration: a live camera, and a folder."""
