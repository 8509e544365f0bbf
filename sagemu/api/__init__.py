"""The functions that the package exports, a module for each job so that each imports only what it needs."""
