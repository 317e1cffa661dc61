"""All work whose length depends on what a user sends. It runs outside the web process, which only waits and draws."""
