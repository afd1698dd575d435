"""What runs when, and on which worker. The caller supplies events and the time."""
