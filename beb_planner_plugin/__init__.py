"""The planning library. It never imports QGIS."""
