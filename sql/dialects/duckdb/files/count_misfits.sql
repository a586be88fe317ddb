SELECT count(_sqlcluster_misfit) FROM {{ typed }}
