"""Finds the built-up regions of Europe: places with ten or more within ten kilometres."""

from pathlib import Path

import sqlcluster as sc

PLACES = Path(__file__).parent.parent / "fixtures" / "places.parquet"

places = sc.points(PLACES, id="place_id", columns=["lat", "lon"], metric="haversine")
found = sc.dbscan(places, eps="10km", min_pts=10)
print(found)

found.plot("places.png")
print("\nThe map is in places.png. Places: GeoNames (geonames.org), CC BY 4.0.")
