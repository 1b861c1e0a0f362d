"""What is computed from the data. A module here that defines a named `Part` is picked up."""
