"""`noisemap osm`: a study from an OpenStreetMap extract."""
