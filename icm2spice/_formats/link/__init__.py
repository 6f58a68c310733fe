"""Link files, as written. Their parts are other inputs, so `_commands/link` loads and joins them."""
