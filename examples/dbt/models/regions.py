"""A dbt-duckdb Python model. Run it with `dbt run` in examples/dbt."""

import sqlcluster as sc


def model(dbt, session):
    with sc.connect(session) as db:
        places = db.points(
            dbt.ref("places"), id="place_id", columns=["lat", "lon"], metric="haversine"
        )
        labels = sc.dbscan(places, eps="10km", min_pts=10).labels.arrow()
    # dbt wants a single return, as the last statement.
    return labels  # noqa: RET504
