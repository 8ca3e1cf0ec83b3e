"""From levels to decisions: who is over the limit, because of what, and what a plan changes."""
