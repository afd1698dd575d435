"""`auto` for a study with `noisy = true`. docs/reference/models.md says how it works."""
