"""One algorithm a file. Each imports the library only when it runs, so the provider always loads."""
