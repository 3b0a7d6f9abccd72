"""The satellite map, its charts, the accuracy assessment, scenes, and the Earth Engine key."""
