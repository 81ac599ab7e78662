"""Content, screens and the pipeline that draws one on the other."""
