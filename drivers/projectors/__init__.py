"""Control of projectors over the network."""
