"""What all formats share: choosing the columns, and reading names and weights from them."""
