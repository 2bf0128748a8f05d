"""What a table means: the roles of its columns, and the kind of thing that they make."""
