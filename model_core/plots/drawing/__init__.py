"""From a scene to SVG or CSV."""
