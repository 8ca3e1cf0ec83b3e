"""The public functions, a module for each command. Users get them from `noisemap` itself."""
