"""What every layer needs: errors, users' files and tables, and the OpenGL binding."""
