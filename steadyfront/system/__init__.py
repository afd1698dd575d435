"""Every call that is particular to an operating system: processes, locks and signals."""
