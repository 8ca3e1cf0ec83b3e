"""What all pages are made of. They need no network, and keep users' text as text."""
