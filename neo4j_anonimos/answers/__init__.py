"""From the answers on secret weights to new weights that give the same."""
