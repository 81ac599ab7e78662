"""The service: profile, state, control socket, supervision and the frame loop."""
