"""Whether the site and the set-up were as the regulation asks, and what the plan leaves unclear."""
