"""Work on recordings and stored runs, and the search for the smallest fault."""
