"""What a release can keep: a folder for each property. `contract` says what a folder holds."""
