"""The rare method: subset simulation over the random angles of short runs. See docs/rare.md."""
