"""Search algorithms over shared operators. Nothing here touches a socket, a file or a clock."""
