"""The socket, its keys and tickets, and the check of a user's own worker."""
