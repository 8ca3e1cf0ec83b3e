"""Start a study from an OpenStreetMap extract."""
