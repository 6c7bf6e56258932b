"""Facts and their inequalities. Nothing here can reach a secret weight."""
