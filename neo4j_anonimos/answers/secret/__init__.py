"""The code that holds secret weights, and turns them into facts."""
