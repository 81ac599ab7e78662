"""The stages that need a current OpenGL context: draw, compose and mix."""
