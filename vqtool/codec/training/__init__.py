"""Pictures to `.vqb`: sampling a collection, training, and measuring the gain."""
