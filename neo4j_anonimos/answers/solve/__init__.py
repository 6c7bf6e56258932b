"""From facts and a key to new weights. Nothing here can reach a secret weight."""
