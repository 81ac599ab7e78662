"""One display across many machines, on MPI. Only `post` imports it, and only in a rank."""
