"""From weather and measurements to one soiling ratio per plot and day, and its forecast."""
