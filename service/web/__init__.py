"""The HTTP server: health, metrics, the JSON API and the operator's page."""
