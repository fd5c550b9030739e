"""The checks that every engine's inputs and results go through. `Job` calls them."""
