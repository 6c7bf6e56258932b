"""What a release is: its contents, their manifest, its figures, and its older formats."""
