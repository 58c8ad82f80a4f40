"""What `export` and `bundle` do with a plan, a survey or a sweep file, with no server."""
