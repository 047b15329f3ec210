"""What a file holds beside its scheme's layers, in both directions: alpha, channels, depth and metadata."""
