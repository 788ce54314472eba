"""How JAX is run: precision, blocks, threads, devices, and the format of saved files."""
