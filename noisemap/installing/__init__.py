"""The QGIS plugin, put into a profile or an archive."""
