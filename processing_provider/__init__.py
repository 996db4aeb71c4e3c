"""The QGIS side: provider, algorithms, layer schemas, styles and models."""
