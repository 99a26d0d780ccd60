"""How the library compiles its hot loops, and the kernels that several stages share."""
