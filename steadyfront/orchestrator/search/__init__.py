"""Results in, designs and their simulations out. Nothing here touches a socket or a file."""
