collect_ignore = ["actions.py"]  # it runs in QGIS's Python
