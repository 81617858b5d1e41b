"""The pure core: two trees, submission times and commands go in, and one `Review` comes out."""
