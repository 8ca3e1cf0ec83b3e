"""`noisemap qgis`: packing and installing the plugin."""
