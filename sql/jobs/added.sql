SELECT * FROM {{ rows }} WHERE {{ snapshot.usable }} AND saved_cluster IS NULL
