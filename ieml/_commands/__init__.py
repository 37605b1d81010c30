"""The subcommands of ``ieml``: each module has ``register``, and imports heavy code lazily."""
